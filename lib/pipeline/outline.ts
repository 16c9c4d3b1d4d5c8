import { type DynamoDBClient, GetItemCommand, PutItemCommand } from '@aws-sdk/client-dynamodb';
import type { Plan } from '../config/plan.ts';
import { SignalIndex } from '../ingest/signals.ts';
import { thresholdsOf } from '../psdl/thresholds.ts';
import { STATE_FORMAT } from './item.ts';

/** For each series, what a chart of it needs from the rules. It is stored, so that the board needs no pipeline file. */
export type Outline = Record<string, { label: string; unit: string | null; thresholds: number[] }>;

const Key = { pk: { S: 'rules' }, sk: { S: 'outline' } };

export function outlineOf({ program, input }: Plan): Outline {
  const signals = new SignalIndex(input.signals);
  const outline = new Map<string, Outline[string]>();
  for (const scenario of program.scenarios) {
    for (const { signal, series, scale, offset } of scenario.feeds) {
      const entry = outline.get(series) ?? {
        label: signal,
        unit: signals.signal(series)?.unit ?? null,
        thresholds: [],
      };
      const own = thresholdsOf(scenario, signal).map((value) =>
        Number(((value - offset) / scale).toPrecision(6)),
      );
      outline.set(series, { ...entry, thresholds: [...new Set([...entry.thresholds, ...own])] });
    }
  }
  return Object.fromEntries(outline);
}

export async function readOutline(client: DynamoDBClient, TableName: string): Promise<Outline> {
  const { Item } = await client.send(new GetItemCommand({ TableName, Key }));
  return JSON.parse(Item?.outline?.S ?? '{}');
}

export async function storeOutline(client: DynamoDBClient, TableName: string, plan: Plan): Promise<void> {
  const outline = JSON.stringify(outlineOf(plan));
  if (outline === JSON.stringify(await readOutline(client, TableName))) return;
  await client.send(
    new PutItemCommand({
      TableName,
      Item: { ...Key, format: { N: String(STATE_FORMAT) }, outline: { S: outline } },
    }),
  );
}
