import type pg from 'pg';
import type { Column } from '../views/definition.ts';
import type { Version } from '../views/resources.ts';
import type { Row } from '../views/view.ts';
import { type Columns, columnList, ensureTable, jsonParameter, quoted } from './postgres.ts';

/** A date or dateTime may be partial, such as 2025-03, so it stays text. */
const SQL_TYPES = new Map([
  ['boolean', 'boolean'],
  ['integer', 'integer'],
  ['positiveInt', 'integer'],
  ['unsignedInt', 'integer'],
  ['integer64', 'bigint'],
  ['decimal', 'numeric'],
  ['instant', 'timestamptz'],
]);

const VERSION_COLUMNS: Columns = [
  ['view', 'text'],
  ['resource', 'text'],
  ['version', 'bigint'],
  ['updated_ms', 'bigint'],
  ['arrived_ms', 'bigint'],
];

/** All the rows that one version of a resource gives, which may be none. */
export interface Change {
  version: Version;
  arrivalMs: number;
  rows: Row[];
}

/** A view's table. Beside it is each resource's version, which outlasts its rows. */
export class ViewTable {
  private readonly columns: Columns;
  private readonly versions: string;

  constructor(
    private readonly client: pg.Client,
    private readonly table: string,
    columns: readonly Column[],
  ) {
    const typeOf = ({ type = '', collection }: Column) =>
      (SQL_TYPES.get(type.replace(/^.*\//, '')) ?? 'text') + (collection ? '[]' : '');
    this.columns = [
      ...columns.map((column) => [column.name, typeOf(column)] as const),
      ['_resource', 'text'],
      ['_row', 'integer'],
    ];
    this.versions = table.replace(/\w+$/, 'psdl_view_versions');
  }

  async ensure(): Promise<void> {
    await ensureTable(this.client, this.versions, VERSION_COLUMNS, 'view, resource');
    await ensureTable(this.client, this.table, this.columns, '_resource, _row');
  }

  /** Takes at most one change for a resource. The lock on its version keeps other writers off its rows. */
  async apply(changes: readonly Change[]): Promise<void> {
    const { client, table, columns } = this;
    const versions = changes.map(({ version, arrivalMs }) => ({
      view: table,
      resource: version.id,
      version: version.number,
      updated_ms: version.updatedMs,
      arrived_ms: arrivalMs,
    }));
    const rows = changes.flatMap(({ version, rows }) =>
      rows.map((row, _row) => ({ ...row, _resource: version.id, _row })),
    );
    await client.query('BEGIN');
    try {
      const newer = await client.query<{ resource: string }>(
        `INSERT INTO ${quoted(this.versions)} AS stored (view, resource, version, updated_ms, arrived_ms)
         SELECT * FROM jsonb_to_recordset($1) AS given (${columnList(VERSION_COLUMNS)}) ORDER BY resource
         ON CONFLICT (view, resource) DO UPDATE
         SET version = coalesce(excluded.version, stored.version),
             updated_ms = coalesce(excluded.updated_ms, stored.updated_ms), arrived_ms = excluded.arrived_ms
         WHERE CASE WHEN excluded.version <> stored.version THEN excluded.version > stored.version
                    WHEN excluded.updated_ms <> stored.updated_ms THEN excluded.updated_ms > stored.updated_ms
                    ELSE excluded.arrived_ms >= stored.arrived_ms END
         RETURNING resource`,
        [jsonParameter(versions)],
      );
      const ids = newer.rows.map(({ resource }) => resource);
      await client.query(`DELETE FROM ${quoted(table)} WHERE _resource = ANY($1)`, [ids]);
      await client.query(
        `INSERT INTO ${quoted(table)} (${columns.map(([name]) => quoted(name)).join(', ')})
         SELECT * FROM jsonb_to_recordset($1) AS given (${columnList(columns)}) WHERE _resource = ANY($2)`,
        [jsonParameter(rows), ids],
      );
      await client.query('COMMIT');
    } catch (error) {
      await client.query('ROLLBACK').catch(() => undefined);
      throw error;
    }
  }
}
