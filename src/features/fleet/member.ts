import { type Publishing, startPublishing } from '../../activity/fleet/publishing.ts'
import { isolatesRequests } from '../../base/runtime.ts'
import { within } from '../../base/within.ts'
import type { Engine } from '../../core/engine.ts'
import { keepAlive } from '../../core/lifecycle/wait-until.ts'
import type { Documents } from '../../limits/documents.ts'
import { eventOf, openLedger } from '../controls/changes.ts'
import { type Control, WHOLE_SITE } from '../controls/control.ts'
import { Follower, POLL_MS } from '../controls/ledger/follower.ts'
import type { Ledger } from '../controls/ledger/ledger.ts'
import { BanList } from './ban-list.ts'

/** How long the first request waits for the list of bans. Until that is known, the store is asked about each address. */
const LISTING_WAIT_MS = 250
const LEAVING_WAIT_MS = 2000
/** A change that waited longer for a server is no news any more. The audit log has it. */
const NEWS_MS = 60_000
/** A server that would only count a command's event leaves it this long to one that may send it to a webhook. */
const DEFER_MS = 2500
/** The controls are said to be out of date after this long, which a single lost read does not reach. */
const BEHIND_MS = 5000

/** The timer holds no gate alive that the app has let go of. */
function startTicking(member: Member): ReturnType<typeof setInterval> | undefined {
  if (isolatesRequests() || typeof WeakRef !== 'function') return undefined
  const reference = new WeakRef(member)
  const timer = setInterval(() => {
    const alive = reference.deref()
    if (alive) alive.follower.tick()
    else clearInterval(timer)
  }, POLL_MS)
  timer.unref?.()
  return timer
}

/** One gate as a server of its fleet. It follows the controls, and does its share of the fleet's chores. */
export class Member {
  readonly follower: Follower
  /** Whether the first requests have had their wait. */
  hasArrived = false
  /** Whether an address that the controls do not list is known to have no ban. */
  knowsBans = false
  readonly #engine: Engine
  readonly #ledger: Ledger
  readonly #bans: BanList
  readonly #publishing: Publishing
  readonly #timer: ReturnType<typeof setInterval> | undefined
  #chores: { readonly done: Promise<void>; readonly since: number } | undefined
  #isStopped = false

  constructor(engine: Engine, ledger: Ledger) {
    this.#engine = engine
    this.#ledger = ledger
    this.#bans = new BanList(ledger, () => engine.policy.clock)
    this.follower = new Follower(ledger, () => this.#afterRead())
    this.follower.clock = engine.policy.clock
    this.#timer = startTicking(this)
    this.#publishing = startPublishing({
      engine,
      documents: engine.policy.store.documents as Documents,
      name: () => engine.policy.fleet?.name,
      isCurrent: () => ledger.replica.isComplete && Date.now() - this.follower.currentAt < BEHIND_MS,
    })
  }

  async arrive(platform: unknown): Promise<void> {
    await this.attend(platform)
    if (!this.hasArrived && !this.follower.failure && !this.#bans.isListed)
      await within(LISTING_WAIT_MS, this.follower.work)
    this.#judgeBans()
    this.hasArrived = true
  }

  attend(platform: unknown): Promise<undefined> | undefined {
    if (this.#isStopped) return undefined
    return this.follower.attend(platform) as Promise<undefined> | undefined
  }

  /** Tells the fleet of a ban on every route that the store holds. No request waits for it. */
  list(address: string, banMs: number, platform: unknown): void {
    const written = this.#isStopped ? undefined : this.#bans.add(address, banMs)
    if (written) keepAlive(platform, written)
  }

  /** The same for a listed address whose ban has gone. */
  unlist(listed: Control, platform: unknown): void {
    const written = this.#isStopped ? undefined : this.#bans.remove(listed)
    if (written) keepAlive(platform, written)
  }

  async stop(): Promise<void> {
    if (this.#isStopped) return
    this.#isStopped = true
    this.knowsBans = false
    clearInterval(this.#timer)
    const work = Promise.all([this.follower.work, this.#chores?.done, this.#bans.written])
    await Promise.all([this.#publishing.close(), within(LEAVING_WAIT_MS, work)])
  }

  #judgeBans(): void {
    const { controls, replica } = this.#ledger
    const overflows = controls.running('overflow', WHOLE_SITE, '', this.#engine.policy.clock)
    this.knowsBans = !this.#isStopped && replica.isComplete && this.#bans.isListed && !overflows
  }

  async #afterRead(): Promise<void> {
    if (this.#isStopped) return
    const { failure, currentAt } = this.follower
    this.follower.clock = this.#engine.policy.clock
    this.#judgeBans()
    this.#publishing.tick()
    if (failure) {
      const code =
        (failure as { code?: string }).code === 'CONTROLS_TOO_NEW' ? 'CONTROLS_TOO_NEW' : 'CONTROLS_BEHIND'
      const problem = `This server keeps the controls that it knows, and cannot read newer ones: ${failure.message}`
      if (Date.now() - currentAt > BEHIND_MS) this.#engine.reporter.warn(code, problem)
      return
    }
    // On some runtimes work dies with its request, and never settles.
    if (this.#chores && Date.now() - this.#chores.since < NEWS_MS) return
    const done = this.#doChores()
    this.#chores = { done, since: Date.now() }
    await done
    this.#chores = undefined
    this.#judgeBans()
  }

  /** What fails here is tried again after the next read. */
  async #doChores(): Promise<void> {
    const { controls } = this.#ledger
    await Promise.allSettled([
      this.#tell(),
      this.#ledger.tidy(controls.now(this.#engine.policy.clock)),
      this.#bans.reconcile(),
    ])
  }

  /** Emits the changes that a command made. Taking them off the head makes this server the only one that does. */
  async #tell(): Promise<void> {
    const { reporter, policy } = this.#engine
    let untold = this.#ledger.replica.head?.untold
    const now = this.#ledger.controls.now(policy.clock)
    if (!untold || (!reporter.hasListeners && now - untold[0].time < DEFER_MS)) return
    await this.#ledger.edit((head) => {
      untold = head.untold
      return untold && { ...head, untold: undefined }
    })
    for (const entry of untold ?? []) if (now - entry.time < NEWS_MS) reporter.emit(eventOf(entry))
  }
}

export async function startMember(engine: Engine): Promise<Member> {
  return new Member(engine, await openLedger(engine))
}
