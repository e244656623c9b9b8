import { Controller, Get, Sse, UseGuards } from '@nestjs/common'
import { Limit, SkipLimits } from 'headgate/nestjs'
import { NEVER, startWith } from 'rxjs'
import { TokenGuard } from './auth/guards.js'

@Controller()
export class AppController {
  @Get()
  getHello() {
    return 'Hello World!'
  }

  @Get('health')
  @SkipLimits()
  health() {
    return 'up'
  }

  @Get('roomy')
  @SkipLimits('default')
  @Limit({ extends: 'default', limit: 12 })
  roomy() {
    return 'ok'
  }

  @Sse('events')
  @Limit('one')
  events() {
    return NEVER.pipe(startWith({ data: 'first' }))
  }

  @Get('queued')
  @Limit({ limit: 1, window: '200ms', algorithm: 'leaky-bucket', queue: 5 })
  queued() {
    return Date.now()
  }
}

@Controller('reports')
@UseGuards(TokenGuard)
@Limit({ limit: 2, window: '1h', by: 'user' })
export class ReportsController {
  @Get('daily')
  daily() {
    return 'ok'
  }

  @Get('weekly')
  @Limit({ limit: 5, window: '1h' })
  weekly() {
    return 'ok'
  }

  @Get('free')
  @SkipLimits()
  free() {
    return 'ok'
  }
}
