import { evidenceOf, findingsOf, type Witness } from '../psdl/evidence.ts';
import { lacksData } from '../psdl/lacks-data.ts';
import type { Episodes } from './episodes.ts';
import type { TriggerLayout } from './layout.ts';

/** Turns a rule's truth at each instant into one patient's episodes. */
export class TriggerRun {
  constructor(
    private readonly layout: TriggerLayout,
    readonly episodes: Episodes,
  ) {}

  /** When the current episode fires or resolves, if the rule stays as it is. */
  get deadlineMs(): number {
    const { current } = this.episodes;
    if (!current) return Infinity;
    if (!current.fired) return current.sinceMs + this.layout.trigger.sustainedMs;
    const lapsedMs = current.lapses.length % 2 === 1 ? current.lapses.at(-1) : undefined;
    return (lapsedMs ?? Infinity) + this.layout.trigger.keepFiringMs;
  }

  /** False when `observe` is sure to do nothing with the frame as it stands. */
  mayAct(timeMs: number): boolean {
    const { current } = this.episodes;
    const holds = this.layout.isTrue();
    return current ? !holds || current.lapses.length % 2 === 1 || timeMs >= this.deadlineMs : holds;
  }

  observe(witness: Witness, isRuleNew: boolean): void {
    const { episodes } = this;
    const { trigger, isTrue, isClear } = this.layout;
    const { timeMs } = witness.frame;
    const holds = isTrue();
    const episode = episodes.current ?? (holds ? episodes.begin(timeMs) : null);
    if (!episode) return;
    if (!episode.fired) {
      if (!holds) episodes.end(timeMs, 'cleared');
      else if (timeMs >= this.deadlineMs) episodes.fire(episode, timeMs, evidenceOf(trigger, witness));
      return;
    }
    const { evidence } = episode.fired;
    const isClearUnknown = !holds && !!trigger.clearWhen && lacksData(trigger.clearWhen, evidence, witness);
    const isLapsed = !holds && (isClear() || isClearUnknown);
    const wasLapsed = episode.lapses.length % 2 === 1;
    if (isRuleNew && isLapsed && !wasLapsed) {
      // The rule has changed and the patient has not, so this must not read as a recovery.
      episodes.end(timeMs, 'scenario_changed');
      return;
    }
    if (isLapsed !== wasLapsed) episode.lapses.push(timeMs);
    if (timeMs < this.deadlineMs) return;
    const isLost = isClearUnknown || lacksData(trigger.condition, evidence, witness);
    episodes.end(timeMs, isLost ? 'no_data' : 'cleared', findingsOf(trigger, witness));
  }
}
