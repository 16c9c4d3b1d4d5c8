import type { Notice } from '../paging/case.ts';
import { type Authorization, authorizationOf, type HttpDestination } from '../paging/destination.ts';
import { slackRequest, teamsRequest } from './chat.ts';
import { fhirRequest } from './fhir-flag.ts';
import { pagerDutyRequest } from './pagerduty.ts';
import type { Request } from './request.ts';
import { webhookRequest } from './webhook.ts';

type SecretReader = (name: string) => Promise<string>;

/** The call that tells a destination of a notice, in its own format. */
export async function requestFor(
  destination: HttpDestination,
  notice: Notice,
  secret: SecretReader,
  nowMs: number,
): Promise<Request> {
  const { showsPatientId } = destination;
  switch (destination.type) {
    case 'webhook':
      return authorized(
        webhookRequest(destination.url, notice, await secret(destination.secret), nowMs),
        destination.auth,
        secret,
      );
    case 'fhir':
      return authorized(fhirRequest(destination.url, notice), destination.auth, secret);
    case 'pagerduty':
      return pagerDutyRequest(destination.url, notice, await secret(destination.secret), showsPatientId);
    default: {
      const url = destination.url ?? (await secret(destination.secret ?? ''));
      return (destination.type === 'slack' ? slackRequest : teamsRequest)(url, notice, showsPatientId);
    }
  }
}

async function authorized(
  request: Request,
  auth: Authorization | null,
  secret: SecretReader,
): Promise<Request> {
  if (!auth) return request;
  const authorization = authorizationOf(auth, await secret(auth.secret));
  return { ...request, headers: { ...request.headers, authorization } };
}
