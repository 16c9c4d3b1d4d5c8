// The least that any program must do: read each record, and parse its JSON and its time.
import { createReadStream } from 'node:fs';

let [rest, sum] = ['', 0];
for await (const chunk of createReadStream(process.argv[2], { encoding: 'utf8' })) {
  const lines = (rest + chunk).split('\n');
  rest = lines.pop();
  for (const line of lines) {
    const { timestamp, value } = JSON.parse(line);
    sum += Date.parse(timestamp) + value;
  }
}
console.log(sum);
