import { Module } from '@nestjs/common'
import { HeadgateModule } from 'headgate/nestjs'
import { ChatGateway } from '../chat/chat.gateway.js'
import { shared } from './shared.js'
import { SuitesController } from './suites.controller.js'

const { plugins } = shared('end-probe')
const policy = shared('outcome-probe').withOutcomes({ ...shared('shared-policy').policy, plugins })
policy.rules.push({ path: '/chat/**', limit: { limit: 2, window: '1h', algorithm: 'concurrency' } })

// The gateway is here because Mercurius and Nest's ws adapter each take all of a server's upgrades.
@Module({
  imports: [HeadgateModule.forRoot(policy)],
  controllers: [SuitesController],
  providers: [ChatGateway],
})
export class SuitesModule {}
