import type { Store, StoreAnswer, StoreRequest } from '../../limits/store.ts'
import { packRequest } from '../../stores/shared/packing.ts'
import { currentStamp, type Stamp } from '../log/stamp.ts'
import type { ToPrimary } from './messages.ts'
import { PrimaryDocuments } from './primary-documents.ts'

interface Call {
  readonly requests: readonly StoreRequest[]
  readonly stamp: Stamp | undefined
  resolve(answers: StoreAnswer[]): void
}

const notInWorkers = (): never => {
  throw new TypeError('Bans are listed and cleared in the primary process.')
}

/**
 * A worker's way to the counts in the primary process. Unlike a shared store it has no time-out and no fallback:
 * either would make limits inexact under load, and a worker ends when its primary does.
 */
export class PrimaryStore implements Store {
  readonly shared = false
  readonly settles = true
  readonly bans = notInWorkers
  readonly clear = notInWorkers
  readonly documents: PrimaryDocuments
  readonly #send: (message: ToPrimary) => void
  #gathering: Call[] = []
  /** The batches on their way, which are answered in order. */
  readonly #sent: Call[][] = []

  constructor(send: (message: ToPrimary) => void) {
    this.#send = send
    this.documents = new PrimaryDocuments(send)
  }

  decide(requests: readonly StoreRequest[]): Promise<StoreAnswer[]> {
    if (this.#gathering.length === 0) setImmediate(() => this.#flush())
    return new Promise((resolve) => this.#gathering.push({ requests, stamp: currentStamp(), resolve }))
  }

  receive(answers: StoreAnswer[], { at, seq }: Stamp): void {
    let index = 0
    for (const { requests, stamp, resolve } of this.#sent.shift() ?? []) {
      if (stamp) Object.assign(stamp, { at, seq: seq + index })
      resolve(answers.slice(index, index + requests.length))
      index += requests.length
    }
  }

  #flush(): void {
    const calls = this.#gathering
    this.#gathering = []
    this.#sent.push(calls)
    this.#send({ type: 'decide', requests: calls.flatMap(({ requests }) => requests.map(packRequest)) })
  }
}
