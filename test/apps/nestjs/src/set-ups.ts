// Starts an app for each set-up, right or wrong, and prints what came of it.
import {
  Controller,
  Get,
  type INestApplication,
  Injectable,
  Module,
  type ModuleMetadata,
  UseGuards,
} from '@nestjs/common'
import type { AbstractHttpAdapter } from '@nestjs/core'
import { Field, ObjectType, Query, ResolveField, Resolver } from '@nestjs/graphql'
import { createGate, type Gate, type Policy } from 'headgate'
import { HEADGATE, HeadgateModule, Limit, SkipLimits } from 'headgate/nestjs'
import { headgate } from 'headgate/node'
import { TokenGuard } from './auth/guards.js'
import { createApp, graphqlModule } from './platform.js'

const warnings: string[] = []
const policy: Policy = {
  limit: 5,
  window: '1h',
  onWarning: ({ code, message }) => warnings.push(`${code}: ${message}`),
}
/** As a tracer does, it hands out another object in a provider's place. */
const instrument = {
  instanceDecorator: (instance: unknown) =>
    'protect' in Object(instance) ? new Proxy(instance as Gate, {}) : instance,
}
const root = () => HeadgateModule.forRoot(policy)

function controllerWith(decorator: MethodDecorator) {
  @Controller()
  class CatsController {
    @Get()
    @decorator
    list() {}
  }
  return [CatsController]
}

async function start(metadata: ModuleMetadata, prepare?: (app: INestApplication) => void) {
  @Module(metadata)
  class AppModule {}
  const app = await createApp(AppModule, { logger: false, abortOnError: false, instrument })
  prepare?.(app)
  return app.init()
}

async function statusesOf(app: INestApplication, users: string[]) {
  await app.listen(0, '127.0.0.1')
  const statuses = []
  for (const authorization of users)
    statuses.push((await fetch(await app.getUrl(), { headers: { authorization } })).status)
  await app.close()
  return statuses
}

async function warningsAfterRequests(app: INestApplication) {
  await statusesOf(app, ['ada', 'max', 'eve'])
  return warnings.splice(0)
}

async function warningsForUser(user: unknown) {
  const guard = {
    canActivate: (context: { getArgByIndex(index: 0): object }) =>
      !!Object.assign(context.getArgByIndex(0), { user }),
  }
  const imports = [HeadgateModule.forRoot({ ...policy, by: 'user' })]
  return warningsAfterRequests(await start({ imports, controllers: controllerWith(UseGuards(guard)) }))
}

async function isClosedWithApp(source: Gate | Policy) {
  const app = await start({ imports: [HeadgateModule.forRoot(source)] })
  const gate = app.get<Gate>(HEADGATE)
  const { close } = gate
  let isClosed = false
  gate.close = () => {
    isClosed = true
    return close()
  }
  await app.close()
  return isClosed
}

const setUps: Record<string, () => Promise<unknown>> = {
  noModule: () => start({ controllers: controllerWith(Limit('login')) }),
  noPolicy: () => start({ imports: [HeadgateModule] }),
  twice: () => start({ imports: [root(), HeadgateModule.forRoot({ ...policy })] }),
  noFactory: () => start({ imports: [HeadgateModule.forRootAsync(policy as never)] }),
  throttlerOptions: () => start({ imports: [HeadgateModule.forRoot([{ ttl: 60_000, limit: 10 }] as never)] }),
  throttlerDecorator: () =>
    start({ imports: [root()], controllers: controllerWith(Limit({ default: { limit: 3 } } as never)) }),
  unknownLimit: () => start({ imports: [root()], controllers: controllerWith(Limit('defualt')) }),
  unknownSkip: () => start({ imports: [root()], controllers: controllerWith(SkipLimits('login')) }),
  uncalled: () => start({ imports: [root()], controllers: controllerWith(SkipLimits as never) }),
  onService() {
    @Injectable()
    class MailService {
      @Limit('default')
      send() {}
    }
    return start({ imports: [root()], providers: [MailService] })
  },
  onField() {
    @ObjectType()
    class Cat {
      @Field(() => String) name!: string
    }
    @Resolver(() => Cat)
    class CatsResolver {
      @Query(() => Cat)
      cat() {}

      @ResolveField(() => String)
      @Limit('default')
      owner() {}
    }
    return start({ imports: [root(), graphqlModule()], providers: [CatsResolver] })
  },
  userWithoutId: () => warningsForUser({ email: 'a' }),
  userAsText: () => warningsForUser('ada'),
  async middlewareBeforeGuard() {
    const gate = createGate({
      ...policy,
      by: 'user',
      identify: (_, request) => (request as { user?: never }).user,
    })
    const app = await start({ controllers: controllerWith(UseGuards(TokenGuard)) }, (made) =>
      made.use(headgate(gate)),
    )
    return warningsAfterRequests(app)
  },
  async traced() {
    const imports = [HeadgateModule.forRoot({ ...policy, limit: 1, by: 'user' })]
    const controllers = controllerWith(UseGuards(TokenGuard))
    const app = await start({ imports, controllers }, (made) =>
      (made.getHttpAdapter() as AbstractHttpAdapter).setOnRouteTriggered(() => {}),
    )
    return statusesOf(app, ['ada', 'max', 'ada'])
  },
  closesOwn: () => isClosedWithApp(policy),
  closesGiven: () => isClosedWithApp(createGate(policy)),
}

async function tryAll() {
  const results: Record<string, unknown> = {}
  for (const [name, setUp] of Object.entries(setUps)) {
    try {
      const result = await setUp()
      results[name] = Array.isArray(result) || typeof result === 'boolean' ? result : 'started'
    } catch (error) {
      results[name] = `${(error as { code?: string }).code}: ${(error as Error).message}`
    }
  }
  console.log(JSON.stringify(results))
}
tryAll()
