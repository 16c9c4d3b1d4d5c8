/** One HTTP call to a destination. */
export interface Request {
  url: string;
  method: 'POST' | 'PUT';
  headers: Record<string, string>;
  body: string;
}

export function jsonPost(url: string, body: unknown, headers: Record<string, string> = {}): Request {
  return {
    url,
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
    body: JSON.stringify(body),
  };
}
