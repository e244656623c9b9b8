import type { RequestContext } from '../../core/context.ts'
import type { Bot, Verification } from './catalog.ts'

/** What rules and keys need of a check to tell which bot it is about. */
export type BotSubject = Pick<RequestContext, 'view' | 'address' | 'policy' | 'extras' | 'state'>

export interface Sighting {
  readonly bot: Bot
  readonly verification: Verification
}

declare module '../../core/context.ts' {
  interface RequestState {
    /** Kept so that all of one check sees the same, even if a list loads meanwhile. */
    botSeen?: { readonly by: BotSubject; readonly sighting: Sighting | undefined }
    /** A `bots` in shadow mode would have refused the request. */
    botWouldRefuse?: boolean
  }
  interface CheckExtras {
    /** What verification is taken to find, for `explain` and tests. */
    readonly verification?: Verification | undefined
  }
}

export function verificationOf({ policy, extras, address, view }: BotSubject, bot: Bot): Verification {
  return (bot.isVerifiable && extras.verification) || policy.botCatalog.verify(bot, address, view.platform)
}

/** The bot that a request says it is, and whether that is true. Nothing for a browser. */
export function botOf(subject: BotSubject): Sighting | undefined {
  const { state, policy, view } = subject
  if (state.botSeen?.by !== subject) {
    const bot = policy.botCatalog.claimOf(view.header('user-agent') ?? '')
    state.botSeen = { by: subject, sighting: bot && { bot, verification: verificationOf(subject, bot) } }
  }
  return state.botSeen.sighting
}

/** Whether the request comes from the maker of the bot that it names. Always false without `verify`. */
export function isVerifiedBot(context: BotSubject): boolean {
  return context.policy.botCatalog.verifies && botOf(context)?.verification === 'verified'
}

/** Whether a claim that could be verified has not been, so that it earns nothing. */
export const isUnproven = ({ bot, verification }: Sighting): boolean =>
  bot.isVerifiable === true && verification !== 'verified'
