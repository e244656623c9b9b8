import type { Command } from 'commander'
import { register as bans } from './ban.ts'
import { register as explain } from './explain.ts'
import { register as importLog } from './import.ts'
import { register as init } from './init.ts'
import { register as replay } from './replay.ts'
import { register as serve } from './serve.ts'
import { register as test } from './test.ts'

/** In the order of the help. Each is a file of this folder that exports `register`. */
export const commands: readonly ((program: Command) => void)[] = [
  init,
  serve,
  replay,
  importLog,
  explain,
  test,
  bans,
]
