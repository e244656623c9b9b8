import { setTimeout } from 'node:timers/promises'
import {
  type CanActivate,
  type ExecutionContext,
  Injectable,
  Scope,
  UnauthorizedException,
} from '@nestjs/common'

function requestOf(context: ExecutionContext) {
  return context.getType<string>() === 'graphql' ? context.getArgByIndex(2).req : context.getArgByIndex(0)
}

/** Signs in whoever the query names, and lets everyone pass. */
@Injectable()
export class GlobalGuard implements CanActivate {
  canActivate(context: ExecutionContext) {
    const request = requestOf(context)
    if (request?.query?.as) request.user = { id: request.query.as }
    return true
  }
}

/** Leaves a token's payload in `user`, as the guard in Nest's guide does. */
@Injectable()
export class TokenGuard implements CanActivate {
  async canActivate(context: ExecutionContext) {
    const request = requestOf(context)
    await setTimeout(1)
    const sub = request.headers.authorization
    if (!sub) throw new UnauthorizedException()
    request.user = { sub, role: sub === 'ada' ? 'admin' : 'member' }
    return true
  }
}

@Injectable({ scope: Scope.REQUEST })
export class ScopedTokenGuard extends TokenGuard {}

/** Checks the password itself, as Passport's local guard does. */
@Injectable()
export class PasswordGuard implements CanActivate {
  static runs = 0

  canActivate(context: ExecutionContext) {
    PasswordGuard.runs++
    if (requestOf(context).body.password !== 'right') throw new UnauthorizedException()
    return true
  }
}
