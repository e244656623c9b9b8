import { show } from '../../base/errors.ts'
import type { OverrideOrder } from '../../operator/types.ts'
import type { OverrideFlags, OverridesFlags } from '../fleet.ts'
import { printJson } from '../output.ts'
import { printBlocks } from '../table.ts'
import { UsageError } from '../wrong-call.ts'
import { withOperations } from './connect.ts'
import { runOrder } from './order.ts'
import { readPages } from './pages.ts'
import { overrideTable } from './rows.ts'
import { readDurationFlag } from './values.ts'

/** A comma would not do between sizes, since 50,000 reads as one number. */
function readSizeFlag(text: string | undefined): OverrideOrder['size'] {
  const sizes = text?.split('/').map((each) => {
    if (each === 'unlimited') return each
    if (/^\d{1,15}$/.test(each)) return Number(each)
    throw new UsageError(`--size is ${show(text)}. Write a whole number, such as 50000, or unlimited.`)
  })
  return sizes?.length === 1 ? sizes[0] : sizes
}

export async function runOverride(key: string, flags: OverrideFlags): Promise<void> {
  const { limit, mode, clear } = flags
  if (clear)
    return runOrder({ action: 'clear-override', client: key, limit }, flags, {
      mustMatch: true,
    })
  const size = readSizeFlag(flags.size)
  const duration = readDurationFlag(flags.duration)
  if (size === undefined && mode === undefined)
    throw new UsageError('Say what to override with --size or --mode, or remove an override with --clear.')
  await runOrder({ action: 'override', client: key, limit, size, mode, duration }, flags)
}

export function runOverrides(flags: OverridesFlags): Promise<void> {
  const { limit, search } = flags
  return withOperations(flags, async (operations) => {
    const [, rows] = await readPages(async (page) => {
      const { total, overrides } = await operations.overrides({ limit, search, ...page })
      return [total, overrides]
    })
    if (flags.json) return printJson(rows)
    const none = (limit ?? search) === undefined ? 'There are no overrides.' : 'No override matches.'
    printBlocks(rows.length > 0 ? overrideTable(rows) : [none])
  })
}
