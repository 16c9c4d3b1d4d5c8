import { writeFileSync } from 'node:fs';
import { here } from './measure.mjs';

const BARS = {
  deployed: 'Lambda, full batches, 1,000 beds',
  deployedShared: 'The same in 4 environments',
  live: 'Lambda, a batch a second, 1,000 beds',
  liveShared: 'The same in 4 environments',
  flinkSlidingShard: 'Flink, sliding windows, 1,000 beds',
  flinkSliding: 'Flink, sliding windows, 50 beds',
  replay: 'psdl-alerts replay, 50 beds',
  flinkKeyed: 'Flink, keyed function, 100 beds',
  flinkOver: 'Flink SQL, OVER windows, 5 beds',
  perSecondPsdlLang: 'psdl-lang, 2 beds',
};
const OWN = ['deployed', 'deployedShared', 'live', 'liveShared', 'replay'];

/** Draws the manual's chart anew. */
export function drawChart(_report, _options, measured) {
  const shown = Object.entries(BARS).filter(([key]) => key in measured);
  const most = Math.max(...shown.map(([key]) => measured[key]));
  const bars = shown.map(([key, label], index) => {
    const [y, width] = [44 + 30 * index, Math.max(1, (400 * measured[key]) / most)];
    const value = measured[key].toLocaleString('en-US', { maximumSignificantDigits: 3 });
    return `<text x="276" y="${y + 15}" text-anchor="end">${label}</text>
<rect x="284" y="${y}" width="${width.toFixed(1)}" height="20" fill="${OWN.includes(key) ? '#0b62c4' : '#9aa5b1'}"/>
<text x="${(290 + width).toFixed(1)}" y="${y + 15}">${value}</text>`;
  });
  const title = 'Readings a CPU-second, on a ward at 1 Hz';
  writeFileSync(
    here('../../docs/speed.svg'),
    `<svg xmlns="http://www.w3.org/2000/svg" width="760" height="${50 + 30 * bars.length}" font-family="sans-serif" font-size="14">
<title>${title}</title><rect width="100%" height="100%" fill="#fff"/>
<text x="12" y="24" font-weight="bold">${title}</text>
${bars.join('\n')}
</svg>
`,
  );
}
