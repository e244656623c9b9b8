import { Controller, Get } from '@nestjs/common'
import { Test } from '@nestjs/testing'
import { createGate } from 'headgate'
import { HEADGATE, HeadgateModule, Limit } from 'headgate/nestjs'
import request from 'supertest'

const policy = { limits: { one: { limit: 1, window: '1h' } } } as const

@Controller()
class AppController {
  @Get()
  @Limit('one')
  getHello() {
    return 'Hello World!'
  }
}

const testingModule = () =>
  Test.createTestingModule({ imports: [HeadgateModule.forRoot(policy)], controllers: [AppController] })

async function statusesOf(builder: ReturnType<typeof testingModule>) {
  const app = await (await builder.compile()).createNestApplication().init()
  const first = await request(app.getHttpServer()).get('/')
  const second = await request(app.getHttpServer()).get('/')
  await app.close()
  return [first.status, second.status]
}

it.each([1, 2])('limits app %i from a fresh count', async () => {
  expect(await statusesOf(testingModule())).toEqual([200, 429])
})

it('takes another gate in a test', async () => {
  const open = createGate({ ...policy, disableLimits: true })
  expect(await statusesOf(testingModule().overrideProvider(HEADGATE).useValue(open))).toEqual([200, 200])
})

it('builds a controller for a unit test without the module', async () => {
  const module = await Test.createTestingModule({ controllers: [AppController] }).compile()
  expect(module.get(AppController).getHello()).toBe('Hello World!')
})
