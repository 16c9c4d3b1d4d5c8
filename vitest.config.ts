import { defineConfig } from 'vitest/config';

// No test may find real credentials, or reach any host but this one.
const env = {
  AWS_ACCESS_KEY_ID: 'test',
  AWS_SECRET_ACCESS_KEY: 'test',
  AWS_SESSION_TOKEN: '',
  AWS_REGION: 'us-east-1',
  AWS_ENDPOINT_URL: process.env.AWS_ENDPOINT_URL ?? 'http://127.0.0.1:9',
  AWS_EC2_METADATA_DISABLED: 'true',
  AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true',
  CDK_DISABLE_CLI_TELEMETRY: 'true',
  GIVEN_ENDPOINT_URL: process.env.AWS_ENDPOINT_URL ?? '',
};
const patient = {
  env,
  testTimeout: 120_000,
  hookTimeout: 300_000,
  expect: { poll: { timeout: 30_000, interval: 100 } },
};

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      {
        test: {
          ...patient,
          name: 'main',
          include: ['test/**/*.test.ts'],
          exclude: ['test/deploy/**', 'test/mllp/**'],
        },
      },
      { test: { ...patient, name: 'deploy', include: ['test/deploy/*.test.ts'] } },
      { test: { ...patient, name: 'mllp', include: ['test/mllp/*.test.ts'] } },
    ],
  },
});
