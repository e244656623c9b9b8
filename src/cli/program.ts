import { createRequire } from 'node:module'
import { Command } from 'commander'
import { register as bans } from './ban.ts'
import { register as checkStore } from './check-store.ts'
import { register as explain } from './explain.ts'
import {
  registerAudit,
  registerInspect,
  registerMaintenance,
  registerOverrides,
  registerReset,
  registerTop,
} from './fleet.ts'
import { register as importLog } from './import.ts'
import { register as init } from './init.ts'
import { register as replay } from './replay.ts'
import { register as serve } from './serve.ts'
import { register as test } from './test.ts'
import { register as usage } from './usage.ts'

const GROUPS = {
  'Set up and run:': [init, serve, checkStore],
  'Try a policy, and read logs:': [explain, test, replay, importLog],
  'Look at live traffic:': [registerTop, registerInspect, usage, registerAudit],
  'Make changes without a deploy:': [bans, registerReset, registerOverrides, registerMaintenance],
}

/** Each command's file declares its flags, and loads the folder of the same name only when the command runs. */
export function createProgram(): Command {
  const { version } = createRequire(import.meta.url)('../../package.json') as { version: string }
  const program = new Command('headgate')
    .description('Decides which requests reach a web app: in the app, in front of it, or over an access log.')
    .version(version, '-V, --version', 'print the version')
    .helpOption('-h, --help', 'print this help')
    .configureHelp({ subcommandTerm: (command) => command.name() })
    .showHelpAfterError('Add --help to see the usage.')
    .exitOverride()
  for (const [heading, registers] of Object.entries(GROUPS)) {
    program.commandsGroup(heading)
    for (const register of registers) register(program)
  }
  program.commandsGroup('Help:').helpCommand('help [command]', "print a command's flags and examples")
  return program
}
