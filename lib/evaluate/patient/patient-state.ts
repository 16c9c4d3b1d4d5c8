import type { Plan } from '../../config/plan/plan.ts';
import { isGroupId, programOfGroup } from '../../domain/groups.ts';
import { Group } from '../../engine/groups/group.ts';
import type { Backfill } from '../../engine/history/backfill.ts';
import type { IdleClock } from '../../engine/idle-clock.ts';
import type { Layout } from '../../engine/layout.ts';
import { Patient } from '../../engine/patient.ts';
import type { SavedEngineState } from '../../engine/saved.ts';
import { Pager } from '../../paging/pager.ts';
import { type Asked, emptyDocument, type PatientDocument } from '../../state/document.ts';
import type { Change } from '../../state/journal/change.ts';
import { diff, isSameJson } from '../../state/journal/json-patch.ts';
import type { Member } from '../../state/journal/partition-state.ts';
import { type Item, StateError } from '../../state/snapshots/item.ts';
import { StoredState } from '../../state/stored-state.ts';
import { ScoreRequests } from './score-requests.ts';
import { withOwnRules } from './test-rules.ts';

export interface Rules {
  layout: Layout;
  plan: Pick<Plan, 'policies' | 'models'>;
}

/** What a document has beside the states of the engine and the pager. Each is replaced, and never changed in place. */
type Extras = Pick<PatientState, 'absorbed' | 'backfill' | 'freedMs' | 'mergedInto' | 'shards'> & {
  asked: Asked;
};

/** A patient's committed state brought to life. A step changes it in place, so it is thrown away if its commit fails. */
export class PatientState {
  patient: Patient;
  pager: Pager;
  requests: ScoreRequests;
  idleClock: IdleClock | null = null;
  absorbed: string[] = [];
  backfill: Backfill | undefined = undefined;
  freedMs: number | undefined = undefined;
  mergedInto: PatientDocument['mergedInto'] = null;
  shards: PatientDocument['shards'] = [];
  /** As last committed. It shares the engine's series. */
  readonly stored: StoredState;
  member: Member | undefined = undefined;
  isCached = false;
  /** Whether the cache has lent it to a step, which may have changed it and not committed. */
  isTaken = false;
  /** How many readings a signal may still gain before the cache estimates its size again. */
  growthLeft = 0;
  private readonly rules: Rules;
  /** The count of patches that the live objects stand for. Null until they have been committed under these rules. */
  private patchCount: number | null = null;
  /** Whether the next change starts from no state. */
  private isNew = false;
  /** As they were when the document last agreed with them. Null when that is not known. */
  private cleanExtras: Extras | null = null;
  /** Whether another environment's changes have moved the stored clocks past the engine's. */
  private hasFollowed = false;

  constructor(
    siteRules: Rules,
    readonly patientId: string,
    /** The newest snapshot that this environment has read or written, which spares it reading the chunks again. */
    public snapshot?: Item,
    changeCount = 0,
  ) {
    const rules = withOwnRules(patientId, siteRules);
    this.rules = rules;
    this.patient = this.newPatient();
    this.pager = new Pager(rules.plan.policies);
    this.requests = new ScoreRequests(rules.plan.models);
    this.stored = new StoredState((name) => this.patient.history.findSeries(name), snapshot, changeCount);
  }

  /** When they next need a tick, as last committed. */
  get wakeMs(): number | null {
    return (this.member ?? this.snapshot?.head)?.wakeMs ?? null;
  }

  /** Applies the journal's changes. False when the state must be read anew. */
  follow(member: Member | undefined, journalNumber: number): boolean {
    if (this.member && this.member !== member) return false;
    this.member = member;
    if (!member || member.lastNumber <= this.stored.journalNumber) {
      this.stored.journalNumber = journalNumber;
      return true;
    }
    for (const series of this.patient.history.allSeries) if (series.isCollecting) series.takeEdits();
    this.hasFollowed = true;
    return this.stored.follow(member, journalNumber);
  }

  /** Makes the live objects those of the committed state, ready for a step. */
  begin(): void {
    const { stored, patient } = this;
    if (this.patchCount === null || stored.lastGeneralPatch > this.patchCount) this.rebuild();
    else if (this.hasFollowed) this.restoreWhatFollowed();
    this.hasFollowed = false;
    this.idleClock = stored.idleClock;
    this.isNew = this.wakeMs === null;
    for (const series of patient.history.allSeries) series.collectEdits();
  }

  /** Starts again from no state, but for the stream positions that the partition may not have. */
  forget(): void {
    this.patient = this.newPatient();
    this.pager = new Pager(this.rules.plan.policies);
    this.requests = new ScoreRequests(this.rules.plan.models);
    this.idleClock = null;
    this.absorbed = [];
    this.mergedInto = null;
    // A partition key may identify the patient, so it goes with the rest.
    this.shards = this.shards
      .filter(({ sequence }) => sequence !== '0')
      .map((each) => ({ ...each, key: null }));
    this.isNew = true;
  }

  /** It shares objects with the live state. */
  save(): { clocks: Change['clocks']; document: PatientDocument } {
    const clocks = this.patient.saveClocks();
    return { clocks, document: this.documentWith(clocks && this.patient.saveMemory()) };
  }

  /**
   * What the step has changed. Null when that is nothing, unless a change is needed all the same. If it is not
   * committed, this whole state is thrown away, so the change counts as stored from here on.
   */
  takeChange(isNeeded: boolean): Change | null {
    const { stored, patient } = this;
    const { allSeries, seriesNames } = patient.history;
    const clocks = patient.saveClocks();
    // Expiry has replaced a history whose series collect no edits.
    const isReset = this.isNew || !allSeries.every(({ isCollecting }) => isCollecting);
    const edits = allSeries.map((series) => {
      const collected = series.takeEdits();
      return isReset ? series.edits() : collected;
    });
    let growth = 0;
    for (const { length } of edits) growth = Math.max(growth, length);
    const patch = this.patch(isReset, clocks !== null);
    const idleClock = clocks && this.idleClock;
    const isSame =
      !isReset &&
      patch === null &&
      growth === 0 &&
      isSameJson(stored.clocks, clocks) &&
      isSameJson(stored.idleClock, idleClock);
    if (isSame && !isNeeded) return null;
    const idleClockBefore = isReset ? null : stored.idleClock;
    if (isReset) stored.document = emptyDocument();
    stored.commit(clocks, idleClock, patch);
    this.patchCount = stored.patchCount;
    this.growthLeft -= Math.max(1, growth);
    return { isReset, clocks, idleClock, idleClockBefore, seriesNames, edits, patch };
  }

  /** The step's change has landed, as the member's newest. */
  committed(member: Member | undefined): void {
    this.stored.journalNumber = member?.lastNumber ?? 0;
    this.member = member;
  }

  private patch(isReset: boolean, hasEngine: boolean): string | null {
    const { patient, pager } = this;
    const isEngineClean = hasEngine && !isReset && !patient.isDirty;
    if (isEngineClean && !pager.isDirty && this.hasCleanExtras) return null;
    const before = isReset ? emptyDocument() : this.stored.document;
    const unchanged = isEngineClean ? before.state.engine : null;
    const engine = hasEngine ? (unchanged ?? patient.saveMemory()) : null;
    const after = this.documentWith(engine, pager.isDirty || isReset ? pager.save() : before.state.pager);
    patient.markClean();
    pager.isDirty = false;
    const { absorbed, backfill, freedMs, mergedInto, shards } = this;
    this.cleanExtras = hasEngine
      ? { absorbed, backfill, freedMs, mergedInto, shards, asked: this.requests.asked }
      : null;
    return isSameJson(before, after) ? null : JSON.stringify(diff(before, after));
  }

  private get hasCleanExtras(): boolean {
    const clean = this.cleanExtras;
    return (
      clean?.absorbed === this.absorbed &&
      clean.backfill === this.backfill &&
      clean.freedMs === this.freedMs &&
      clean.mergedInto === this.mergedInto &&
      clean.shards === this.shards &&
      clean.asked === this.requests.asked
    );
  }

  private documentWith(engine: SavedEngineState | null, pager = this.pager.save()): PatientDocument {
    const state = {
      engine,
      pager,
      absorbed: engine ? this.absorbed : [],
      asked: this.requests.asked.length > 0 ? this.requests.asked : undefined,
      backfill: engine ? this.backfill : undefined,
      freedMs: engine ? this.freedMs : undefined,
    };
    return { state, mergedInto: this.mergedInto, shards: this.shards };
  }

  /** Every patient's clocks move with each reading, and their windows close each minute. Neither takes a rebuild. */
  private restoreWhatFollowed(): void {
    const { clocks, document, patchCount } = this.stored;
    if (clocks) this.patient.restoreClocks(clocks);
    if (patchCount !== this.patchCount && document.state.engine)
      this.patient.restoreWindows(document.state.engine);
    this.patchCount = patchCount;
  }

  private rebuild(): void {
    this.cleanExtras = null;
    const { plan } = this.rules;
    const { clocks, document } = this.stored;
    try {
      const { state, mergedInto, shards }: PatientDocument = JSON.parse(JSON.stringify(document));
      if (clocks && state.engine) this.patient.restore({ clocks, memory: state.engine });
      this.pager = new Pager(plan.policies, state.pager);
      this.requests = new ScoreRequests(plan.models, state.asked);
      this.absorbed = state.absorbed;
      this.backfill = state.backfill;
      this.freedMs = state.freedMs;
      this.mergedInto = mergedInto;
      this.shards = shards;
      this.patchCount = null;
    } catch (cause) {
      throw new StateError("A patient's stored state is corrupt", { cause });
    }
  }

  private newPatient(): Patient {
    const { patientId } = this;
    const { layout } = this.rules;
    return isGroupId(patientId)
      ? new Group(programOfGroup(layout.program, patientId), patientId)
      : new Patient(layout, patientId);
  }
}
