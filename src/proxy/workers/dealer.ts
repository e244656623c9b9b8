import { createServer, type Socket } from 'node:net'
import { bind } from '../listener/bind.ts'
import type { ListenAddress } from '../settings/values.ts'
import type { WorkerProcess } from './worker-process.ts'

/** Connections that may wait while there is no worker. */
const MOST_WAITING = 4096

/**
 * Holds the port and deals connections to workers in turn. node:cluster would close the port with its last
 * worker, and leave a connection hanging when the worker that it was on its way to ends.
 */
export class Dealer {
  readonly #server = createServer({ pauseOnConnect: true, noDelay: true }, (socket) => {
    void this.#deal(socket.on('error', () => {}))
  })
  readonly #workers: WorkerProcess[] = []
  readonly #waiting: Socket[] = []
  #turn = 0

  /** Resolves to the port. */
  listen(address: ListenAddress, say: (message: string) => void): Promise<number> {
    return bind(this.#server, address, say)
  }

  add(worker: WorkerProcess): void {
    this.#workers.push(worker)
    for (const socket of this.#waiting.splice(0)) void this.#deal(socket)
  }

  remove(worker: WorkerProcess): void {
    const index = this.#workers.indexOf(worker)
    if (index >= 0) this.#workers.splice(index, 1)
  }

  close(): void {
    this.#server.close()
    for (const socket of this.#waiting.splice(0)) socket.destroy()
  }

  async #deal(socket: Socket): Promise<void> {
    while (this.#workers.length > 0) {
      const worker = this.#workers[this.#turn++ % this.#workers.length]
      // Destroying the socket here closes only this process's copy of it.
      if (await worker.handOver(socket)) return void socket.destroy()
      this.remove(worker)
    }
    if (this.#server.listening && this.#waiting.length < MOST_WAITING) this.#waiting.push(socket)
    else socket.destroy()
  }
}
