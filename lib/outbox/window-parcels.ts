// Every patient's window closes at the same moment, and the ids of the results, which do not compress, would be
// two fifths of that commit's outbox. So a result is stored without its id, which its other fields give again.

import { OUTPUTS_TOPIC } from '../aws/resources.ts';
import { fieldsOf } from '../primitives/fields.ts';
import { windowIdOf } from '../psdl/evaluate/evaluation.ts';
import type { Message, Parcel } from './outbox.ts';

const CHANNEL = `topic/${OUTPUTS_TOPIC}`;

/** A parcel whose body is the text after the id. It has no `message`, so a reader that knows nothing of it fails. */
interface WindowParcel {
  key: string;
  window: Message;
}

export type StoredParcel = Parcel | WindowParcel;

/** The text up to the member after the id, as the other members give it. */
function startFor(rest: string): string {
  const { patient_id, scenario, window_end } = fieldsOf(JSON.parse(`{${rest}`));
  return `{"id":"${windowIdOf(String(patient_id), String(scenario), Date.parse(String(window_end)))}",`;
}

/** Any parcel that would not come back exactly the same is stored as it is. */
export function toStored(parcel: Parcel): StoredParcel {
  const { channel, key, message } = parcel;
  if (channel !== CHANNEL) return parcel;
  const body = message.body.slice(message.body.indexOf(',') + 1);
  try {
    return startFor(body) + body === message.body ? { key, window: { ...message, body } } : parcel;
  } catch {
    return parcel;
  }
}

export function fromStored(stored: StoredParcel): Parcel {
  if (!('window' in stored)) return stored;
  const { key, window } = stored;
  return { channel: CHANNEL, key, message: { ...window, body: startFor(window.body) + window.body } };
}
