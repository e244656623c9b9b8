import { Controller, Get, Post, UseGuards } from '@nestjs/common'
import { Limit } from 'headgate/nestjs'
import { PasswordGuard, ScopedTokenGuard, TokenGuard } from './guards.js'

const emailOf = (request: unknown) => (request as { body: { email: string } }).body.email

@Controller()
export class AuthController {
  @Post('sign-in')
  @UseGuards(PasswordGuard)
  @Limit('failures')
  signIn() {
    return 'welcome'
  }

  @Post('sign-in-by-email')
  @UseGuards(PasswordGuard)
  @Limit({ limit: 2, window: '1h', by: ({ raw }) => emailOf(raw), count: { status: 401 } })
  signInByEmail() {
    return 'welcome'
  }

  @Get('password-checks')
  passwordChecks() {
    return PasswordGuard.runs
  }

  @Get('member/global')
  global() {
    return 'ok'
  }

  @Get(['member/method', 'admin'])
  @UseGuards(TokenGuard)
  method() {
    return 'ok'
  }

  @Get('member/scoped')
  @UseGuards(ScopedTokenGuard)
  scoped() {
    return 'ok'
  }

  @Get('quota')
  @UseGuards(TokenGuard)
  @Limit({ limit: 1, window: 'day', by: 'user.role' })
  quota() {
    return 'ok'
  }

  @Get('seats')
  @UseGuards(TokenGuard)
  @Limit({ limit: ({ user }) => String((user as { id: unknown }).id).length, window: '1h', by: 'user' })
  seats() {
    return 'ok'
  }
}
