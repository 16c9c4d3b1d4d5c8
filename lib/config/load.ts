import { DEFAULT_INPUT } from '../ingest/settings.ts';
import { isZone } from '../ingest/zone.ts';
import type { Policy } from '../paging/policy.ts';
import { type CompiledScenario, compileScenario } from '../psdl/compile.ts';
import { compileDataset } from '../psdl/dataset.ts';
import type { Diagnostic } from '../psdl/diagnostic.ts';
import { attributesIn } from '../psdl/population.ts';
import { type BoundScenario, closingWindow } from '../psdl/program.ts';
import { checkShape, isMapping } from '../psdl/shape.ts';
import type { YamlSource } from '../psdl/yaml-source.ts';
import { checkBinding, type LoadedDataset } from './bind-dataset.ts';
import { bindPaging } from './bind-paging.ts';
import { bindSignals } from './bind-signals.ts';
import { bindTriggers, type WrittenTrigger } from './bind-triggers.ts';
import { withEnvironment } from './environment.ts';
import { RuleFiles } from './files.ts';
import { type PipelineFile, pipelineFile } from './pipeline-file.ts';
import type { Plan } from './plan.ts';
import { timeSettings } from './time-settings.ts';

export interface LoadOptions {
  /** Accept PSDL 0.5 only. */
  strict?: boolean | undefined;
  /** A dataset spec that must bind every signal. */
  dataset?: string | undefined;
  /** The file's content, instead of reading it. */
  text?: string | undefined;
  /** For `${NAME}`. Defaults to the process's environment. */
  env?: NodeJS.ProcessEnv | undefined;
  /** Whether alerts will be delivered, so that the destinations' variables must be set. */
  deliver?: boolean | undefined;
}

export interface Rules {
  plan: Plan;
  /** Warnings and notes. */
  diagnostics: Diagnostic[];
}

/** Loads a scenario, or a pipeline file and all that it names. Throws RulesError on any error. */
export function loadRules(file: string, options: LoadOptions = {}): Rules {
  const files = new RuleFiles();
  const source = options.text === undefined ? files.open(file) : files.add(file, options.text);
  const isPipeline = isPipelineFile(source.value);
  const value = isPipeline
    ? withEnvironment(source, options.env ?? process.env, !!options.deliver)
    : { scenarios: [file] };
  files.stopOnErrors();
  const pipeline = files.require(checkShape(source, pipelineFile, { value }));
  const scenarios = pipeline.scenarios.flatMap((entry, index) => {
    const own = isPipeline ? files.openNamed(source, ['scenarios', index, 'file'], entry.file) : source;
    return (own && compileScenario(own, options.strict)) ?? [];
  });
  const datasetSource =
    options.dataset !== undefined
      ? files.open(options.dataset)
      : pipeline.dataset === undefined
        ? undefined
        : files.openNamed(source, ['dataset'], pipeline.dataset);
  const spec = datasetSource && compileDataset(datasetSource);
  files.stopOnErrors();
  const dataset = spec && { dataset: spec, source: datasetSource };
  if (dataset)
    for (const compiled of scenarios) checkBinding(compiled, dataset, options.dataset !== undefined);
  const plan = planOf(pipeline, source, scenarios, dataset, isPipeline);
  files.stopOnErrors();
  return { plan, diagnostics: files.diagnostics };
}

function isPipelineFile(file: unknown): boolean {
  if (!isMapping(file)) return false;
  if ('scenarios' in file) return true;
  // With "scenarios" misspelt or missing, the errors should still be a pipeline file's.
  return (
    !['psdl_version', 'logic', 'trends', 'audit'].some((key) => key in file) &&
    (Object.values(file).some(Array.isArray) || ['time', 'stream', 'destinations'].some((key) => key in file))
  );
}

function planOf(
  pipeline: PipelineFile,
  source: YamlSource,
  compiled: readonly CompiledScenario[],
  dataset: LoadedDataset | undefined,
  isPipeline: boolean,
): Plan {
  const { signals, feedsOf } = bindSignals(compiled, dataset, pipeline.signals, source);
  const written: WrittenTrigger[] = [];
  const scenarios = compiled.map((each, index): BoundScenario => {
    const entry = pipeline.scenarios[index];
    const triggers = bindTriggers(each, entry?.triggers, source, ['scenarios', index]);
    written.push(...triggers);
    const scenario = { ...each.scenario, operands: [...each.resolver.operands.values()] };
    const canPublish = closingWindow(scenario) !== null && scenario.outputs.length > 0;
    if (entry?.publish_outputs && !canPublish) {
      source.error(['scenarios', index, 'publish_outputs'], {
        message: `${scenario.name} has no outputs to publish, or no window that closes`,
        suggestion: 'Give it "outputs" and a window with a slide, such as sma(HR, 1m, 1m).',
      });
    }
    if (compiled.findIndex((other) => other.scenario.name === scenario.name) < index) {
      const suggestion = 'State is kept by name, so give each scenario its own.';
      source.error(['scenarios', index], { message: `Two scenarios are named ${scenario.name}`, suggestion });
    }
    const publishesOutputs = isPipeline ? !!entry?.publish_outputs : canPublish;
    if (triggers.length === 0 && !publishesOutputs) {
      each.source.warn(['logic'], {
        message: 'No rule raises an alert',
        suggestion: 'Give a rule a severity, or a trigger.',
      });
    }
    for (const section of (['sources', 'sinks'] as const).filter((name) => each.file[name])) {
      const message = `"${section}" is not connected: input comes from the stream, and alerts go to the alerts topic`;
      each.source.warn([section], {
        message,
        suggestion: 'Use "input" and "destinations" in the pipeline file.',
      });
    }
    return {
      ...scenario,
      feeds: feedsOf(each),
      triggers: triggers.map(({ trigger }) => trigger),
      publishesOutputs,
    };
  });
  const { policies, destinations } = bindPaging(written, pipeline.destinations, source);
  const time = timeSettings(pipeline.time, compiled);
  const attributes = keptAttributes(scenarios, policies);
  const { input, stream, topics, audit, alarms } = pipeline;
  return {
    program: { scenarios, time, attributes },
    input: {
      zone: pipeline.time.zone ?? zoneOf(dataset),
      dateOrder: pipeline.time.date_order ?? null,
      maxClockSkewMs: time.maxClockSkewMs,
      signals,
      patientAuthority: input.patient_authority ?? null,
      columns: input.columns,
      attributes,
    },
    policies,
    destinations,
    stream: {
      reader: stream.reader,
      shards: stream.shards,
      retentionMs: stream.retention,
      startMs: stream.start ?? null,
      isPaused: stream.paused,
    },
    audit: { retentionMs: audit.retention ?? null, lock: audit.lock ?? null, hasAthena: audit.athena },
    alarms: { lagMs: alarms.lag, latencyMs: alarms.latency, quietFeedMs: alarms.quiet_feed },
    topics,
    endpoint: input.https ? { secret: input.https.secret ?? null } : null,
  };
}

function keptAttributes(scenarios: readonly BoundScenario[], policies: readonly Policy[]): string[] {
  const routes = policies
    .flatMap(({ actions, escalations }) => [...actions, ...escalations.flatMap((step) => step.actions)])
    .flatMap(({ where }) => (where === null || where === 'otherwise' ? [] : [{ test: where }]));
  const tested = attributesIn([...scenarios.flatMap(({ population }) => population), ...routes]);
  return [...new Set([...DEFAULT_INPUT.attributes, ...tested])];
}

function zoneOf(loaded: LoadedDataset | undefined): string {
  const zone = loaded?.dataset.conventions.timezone ?? DEFAULT_INPUT.zone;
  if (!isZone(zone)) {
    const suggestion = 'Write an IANA name, such as Europe/London.';
    loaded?.source.error(['conventions', 'timezone'], { message: `"${zone}" is no time zone`, suggestion });
  }
  return zone;
}
