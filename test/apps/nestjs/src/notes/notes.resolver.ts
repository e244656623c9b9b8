import { setTimeout } from 'node:timers/promises'
import { UnauthorizedException, UseGuards } from '@nestjs/common'
import { Args, Mutation, Query, Resolver, Subscription } from '@nestjs/graphql'
import { Limit } from 'headgate/nestjs'
import { TokenGuard } from '../auth/guards.js'

@Resolver()
export class NotesResolver {
  @Query(() => String)
  hello() {
    return 'hello'
  }

  @Query(() => String)
  @UseGuards(TokenGuard)
  me() {
    return 'me'
  }

  @Query(() => String, { nullable: true })
  @UseGuards(TokenGuard)
  @Limit({ limit: 2, window: '1h', by: 'user' })
  search() {
    return 'found'
  }

  @Query(() => String, { nullable: true })
  @Limit('one')
  async slow() {
    await setTimeout(20)
    return 'done'
  }

  @Subscription(() => String)
  @Limit({ limit: 1, window: '1h' })
  async ticks() {
    return (async function* () {
      yield { ticks: 'tick' }
    })()
  }

  @Mutation(() => String, { nullable: true })
  @Limit('failures')
  signIn(@Args('password') password: string) {
    if (password !== 'right') throw new UnauthorizedException()
    return 'welcome'
  }
}
