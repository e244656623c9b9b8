import { UTF8_MARK } from '../../insight/csv.ts'
import { usageCsv, usageJson } from '../../usage/formats.ts'
import { warn } from '../output.ts'
import type { UsageFlags } from '../usage.ts'
import { readFromServer } from './from-server.ts'
import { readFromStore } from './from-store.ts'
import { usageTables } from './print.ts'

export async function runUsage(key: string | undefined, flags: UsageFlags): Promise<void> {
  const { limit, period, admin, json, csv } = flags
  const query = { key, limit, period }
  const report = await (admin === undefined ? readFromStore(query, flags) : readFromServer(query, admin))
  const { stdout } = process
  for (const piece of json ? usageJson(report) : csv ? usageCsv(report) : usageTables(report, query))
    await new Promise((resolve) => stdout.write(stdout.isTTY ? piece.replace(UTF8_MARK, '') : piece, resolve))
  for (const note of report.notes) warn(note)
}
