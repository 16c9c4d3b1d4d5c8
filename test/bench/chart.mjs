import { writeFileSync } from 'node:fs';
import { here } from './measure.mjs';

const BARS = {
  floor: 'Only reading and parsing',
  replay: 'psdl-alerts replay',
  flinkSliding: 'Flink, sliding windows',
  flinkOver: 'Flink SQL, OVER windows',
  perSecondPsdlLang: 'psdl-lang',
};

/** Draws the manual's chart anew. */
export function drawChart(_report, _options, measured) {
  const bars = Object.entries(BARS).map(([key, label], index) => {
    const [y, width] = [44 + 30 * index, Math.max(1, (440 * measured[key]) / measured.floor)];
    const value = measured[key].toLocaleString('en-US', { maximumSignificantDigits: 3 });
    return `<text x="196" y="${y + 15}" text-anchor="end">${label}</text>
<rect x="204" y="${y}" width="${width.toFixed(1)}" height="20" fill="${key === 'replay' ? '#0b62c4' : '#9aa5b1'}"/>
<text x="${(210 + width).toFixed(1)}" y="${y + 15}">${value}</text>`;
  });
  const title = 'Readings a CPU-second, on a ward at 1 Hz';
  writeFileSync(
    here('../../docs/speed.svg'),
    `<svg xmlns="http://www.w3.org/2000/svg" width="730" height="200" font-family="sans-serif" font-size="14">
<title>${title}</title><rect width="100%" height="100%" fill="#fff"/>
<text x="12" y="24" font-weight="bold">${title}</text>
${bars.join('\n')}
</svg>
`,
  );
}
