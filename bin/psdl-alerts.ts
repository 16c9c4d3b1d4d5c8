#!/usr/bin/env node
import { main } from '../lib/cli/main.ts';

// The package says which Node it needs, and the SDK's own notice would repeat on every command.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';

// A reader such as `head` has gone. A command that runs until stopped still gets to clean up.
process.stdout.on('error', (error) => {
  if (error.code !== 'EPIPE') throw error;
  if (!process.emit('SIGHUP')) process.exit(0);
});

process.exitCode = await main(process.argv.slice(2));
