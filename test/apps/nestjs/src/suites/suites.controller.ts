import { Readable } from 'node:stream'
import { Controller, Get, Headers, Inject, Param, Req, Res, StreamableFile } from '@nestjs/common'
import type { Gate } from 'headgate'
import { HEADGATE, Limit } from 'headgate/nestjs'
import { shared } from './shared.js'

const { answerProbe } = shared('end-probe')
const { answerScript } = shared('outcome-probe')

interface Reply {
  status(code: number): unknown
  header(name: string, value: string): unknown
}

function send(reply: Reply, { status, headers, body }: Response) {
  reply.status(status)
  for (const [name, value] of headers) reply.header(name, value)
  return new StreamableFile(Readable.fromWeb(body as never))
}

@Controller()
export class SuitesController {
  constructor(@Inject(HEADGATE) private readonly gate: Gate) {}

  @Get(['account', 'login'])
  page() {
    return 'page'
  }

  @Get('api/twice')
  @Limit('twice')
  twice() {
    return 'ok'
  }

  @Limit('own')
  @Get('api/own')
  own() {
    return 'ok'
  }

  @Get('api/end')
  end(@Headers('x-probe') probe: string, @Res({ passthrough: true }) reply: Reply) {
    return send(reply, answerProbe(probe))
  }

  @Get('api/outcome')
  async outcome(
    @Headers('x-script') script: string,
    @Req() request: object,
    @Res({ passthrough: true }) reply: Reply,
  ) {
    return send(reply, await answerScript(script, (cost: number) => this.gate.settle(request, cost)))
  }

  @Get('api/:name')
  named(@Param('name') name: string, @Headers() headers: Record<string, string>) {
    return { name, user: headers['x-headgate-user'] ?? null, roles: headers['x-headgate-roles'] ?? null }
  }
}
