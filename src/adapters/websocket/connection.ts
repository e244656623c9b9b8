import type { EarlyResponse, RequestContext } from '../../core/context.ts'
import type { Engine } from '../../core/engine.ts'
import { refuseMessage } from '../../core/lifecycle/message.ts'
import type { Connected } from '../../features/controls/running-ban.ts'
import type { RequestView } from '../../request/view.ts'
import { viewOfMessages } from './message.ts'

/** What a library does for the gate with a connection that it has opened. */
export interface Transport {
  onClose(listener: () => void): void
  close(refusal: EarlyResponse): void
}

/** An open connection whose upgrade the gate has allowed. */
export class Connection implements Connected {
  readonly engine: Engine
  /** That of each of its messages. */
  readonly view: RequestView
  readonly address: string | undefined
  readonly client: string | undefined
  readonly keys = new Map<string, string>()
  /** The gate has closed it. A client may go on sending until its library gives up on it. */
  isShut = false
  readonly #transport: Transport

  constructor(engine: Engine, upgrade: RequestContext, transport: Transport) {
    this.engine = engine
    this.view = viewOfMessages(upgrade.view, upgrade.matches)
    this.address = upgrade.address
    this.client = upgrade.client
    this.#transport = transport
    this.noteKeys(upgrade)
  }

  /** Remembers what a check has counted it by, so that a ban on such a key finds it. */
  noteKeys({ charges }: RequestContext): void {
    for (const { limit, claim } of charges.shown) this.keys.set(limit.name, claim.key)
  }

  shut(refusal: EarlyResponse): void {
    if (this.isShut) return
    this.isShut = true
    this.#transport.close(refusal)
  }

  /** Closes it for a cause that no check of a message has reported. */
  expel(refusal: EarlyResponse): void {
    if (!this.isShut) refuseMessage(this, () => refusal)
    this.shut(refusal)
  }
}
