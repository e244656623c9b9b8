import type { Engine } from '../../core/engine.ts'
import type { Store } from '../../limits/store.ts'
import type { Member } from './member.ts'

/** A policy's place in the fleet. Nothing is loaded and no store is opened until it is joined. */
export class Membership {
  readonly name: string | undefined
  /** Set once it has joined. */
  member: Member | undefined
  #engine: Engine | undefined
  #store: Store | undefined
  #joining: Promise<Member> | undefined
  #hasLeft = false

  constructor(name: string | undefined) {
    this.name = name
  }

  /** Takes over from the policy before. On the same store the server stays the one that it was. */
  succeed(earlier: Membership | undefined, engine: Engine): void {
    this.#engine = engine
    this.#store = engine.policy.store
    if (!earlier) return
    const joining = earlier.#joining
    if (!joining) return
    if (earlier.#store === this.#store) this.#adopt(joining, earlier.member)
    else {
      void earlier.leave()
      void this.join()
    }
  }

  /** Resolves when the controls are known, or the store has not answered. */
  async join(platform?: unknown): Promise<undefined> {
    if (this.#hasLeft) return
    const engine = this.#engine as Engine
    if (!this.#joining) this.#adopt(import('./member.ts').then(({ startMember }) => startMember(engine)))
    await (await this.#joining)?.arrive(platform)
  }

  /** Before each decision. It gives a promise only where the controls are not known well enough. */
  attend(platform: unknown): Promise<undefined> | undefined {
    return this.member?.hasArrived ? this.member.attend(platform) : this.join(platform)
  }

  async leave(): Promise<void> {
    this.#hasLeft = true
    await (await this.#joining)?.stop()
  }

  #adopt(joining: Promise<Member>, member?: Member): void {
    this.member = member
    this.#joining = joining.then((started) => {
      this.member = started
      return started
    })
  }
}

/** Makes a gate a server of its fleet before its first request. Without `fleet` it does nothing. */
export async function joinFleet({ policy }: Engine): Promise<void> {
  await policy.fleet?.join()
}
