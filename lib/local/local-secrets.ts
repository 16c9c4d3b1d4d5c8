import { randomBytes } from 'node:crypto';
import type { Destination } from '../paging/destination.ts';

export const randomToken = () => randomBytes(16).toString('hex');

/** Made-up values for a destination's secrets, each in the form that a real one has. */
export function localSecretsOf(destination: Destination): [name: string, value: string][] {
  const secrets: [string, string][] = [];
  if ('auth' in destination && destination.auth) {
    secrets.push([
      destination.auth.secret,
      destination.auth.type === 'basic' ? `local:${randomToken()}` : randomToken(),
    ]);
  }
  if (destination.type === 'webhook')
    secrets.push([destination.secret, `whsec_${randomBytes(32).toString('base64')}`]);
  if (destination.type === 'pagerduty') secrets.push([destination.secret, randomToken()]);
  if ((destination.type === 'slack' || destination.type === 'teams') && destination.secret) {
    secrets.push([
      destination.secret,
      destination.url ?? `https://${destination.type}.invalid/${randomToken()}`,
    ]);
  }
  return secrets;
}
