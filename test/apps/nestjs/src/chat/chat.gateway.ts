import { type ExecutionContext, Inject, UseGuards } from '@nestjs/common'
import { MessageBody, SubscribeMessage, WebSocketGateway, WsException } from '@nestjs/websockets'
import type { Gate } from 'headgate'
import { HEADGATE, Limit, SkipLimits } from 'headgate/nestjs'

const nameGuard = {
  canActivate(context: ExecutionContext) {
    const socket = context.switchToWs()
    socket.getClient().user = { userId: socket.getData() }
    return true
  },
}

const said = (data: unknown) => ({ event: 'said', data })

@WebSocketGateway({ path: '/chat' })
@Limit({ limit: 5, window: '1h' })
export class ChatGateway {
  constructor(@Inject(HEADGATE) private readonly gate: Gate) {}

  @SubscribeMessage('say')
  say(@MessageBody() text: string) {
    return said(text)
  }

  @SubscribeMessage('ping')
  @SkipLimits()
  ping() {
    return said('pong')
  }

  @SubscribeMessage('vote')
  @UseGuards(nameGuard)
  @Limit({ limit: 1, window: '1h', by: 'user' })
  vote() {
    return said('counted')
  }

  @SubscribeMessage('guess')
  @Limit({ limit: 1, window: '1h', count: { status: '4xx' } })
  guess(@MessageBody() code: string) {
    if (code !== 'right') throw new WsException('Wrong code')
    return said('welcome')
  }

  @SubscribeMessage('ban')
  async ban(@MessageBody() address: string) {
    await this.gate.ban(address, '1h')
  }
}
