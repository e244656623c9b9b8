import { WORKER_VARIABLE } from '../../proxy/workers/messages.ts'
import { warn } from '../output.ts'
import { policyFromFlags } from '../policy-flags.ts'
import { UsageError } from '../wrong-call.ts'
import type { ServeFlags } from './configuration.ts'

export async function runServe(flags: ServeFlags): Promise<void> {
  // Losing whoever reads the messages is no reason to stop serving.
  process.stderr.on('error', () => {})
  if (process.env[WORKER_VARIABLE] && process.send) {
    const { runWorker } = await import('../../proxy/workers/worker.ts')
    runWorker(async () => (await policyFromFlags(flags)).policy, warn)
    // A worker's command never ends: the primary tells it when to exit.
    return new Promise(() => {})
  }

  const { loadConfiguration } = await import('./configuration.ts')
  const first = await loadConfiguration(flags)
  if (flags.watch && first.file === undefined) throw new UsageError('--watch needs --policy FILE.')
  const { runPrimary } = await import('../../proxy/run.ts')
  const { Logs } = await import('../../proxy/log/logs.ts')
  const logs = new Logs(warn)
  await runPrimary({
    first,
    logs,
    load: () => loadConfiguration(flags),
    watch: flags.watch ? first.file : undefined,
    say: warn,
    onListening(origin, adminOrigin) {
      // Standard output may be the access log, which must hold nothing else.
      const stream = first.settings.accessLog === '-' ? process.stderr : process.stdout
      const dashboard = adminOrigin ? `headgate: The dashboard is at ${adminOrigin}\n` : ''
      stream.write(`headgate: Listening on ${origin}\n${dashboard}`)
    },
  }).finally(() => logs.close())
  // Stopping has had its time already, so what a policy in code left open gets no more.
  process.exit(0)
}
