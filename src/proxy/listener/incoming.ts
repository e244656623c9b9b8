import { IncomingMessage } from 'node:http'

const wantsUpgrade = Symbol('wantsUpgrade')

/**
 * Makes Node treat every upgrade but a WebSocket as an ordinary request, with its body. A tunnel for another
 * protocol, such as h2c, would carry requests that the gate never sees. Node 20 has no option for this.
 */
export class Incoming extends IncomingMessage {
  declare [wantsUpgrade]: boolean

  get upgrade(): boolean {
    if (!this[wantsUpgrade]) return false
    if (this.method === 'CONNECT') return true
    const { upgrade, 'content-length': length = '0', 'transfer-encoding': coding } = this.headers
    return this.method === 'GET' && upgrade?.toLowerCase() === 'websocket' && length === '0' && !coding
  }

  set upgrade(value: boolean) {
    this[wantsUpgrade] = value
  }
}
