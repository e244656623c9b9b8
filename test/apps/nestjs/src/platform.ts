import { ApolloDriver } from '@nestjs/apollo'
import type { INestApplication, NestApplicationOptions, Type } from '@nestjs/common'
import { NestFactory } from '@nestjs/core'
import { GraphQLModule } from '@nestjs/graphql'
import { MercuriusDriver } from '@nestjs/mercurius'
import { ExpressAdapter } from '@nestjs/platform-express'
import { FastifyAdapter } from '@nestjs/platform-fastify'
import { WsAdapter } from '@nestjs/platform-ws'

// Express runs with Apollo and Socket.IO, and Fastify with Mercurius and ws.
const isFastify = process.env.PLATFORM === 'fastify'

export const graphqlModule = () =>
  GraphQLModule.forRoot({
    autoSchemaFile: true,
    ...(isFastify
      ? { driver: MercuriusDriver, subscription: true }
      : { driver: ApolloDriver, subscriptions: { 'graphql-ws': true } }),
  })

export async function createApp(
  module: Type,
  options: NestApplicationOptions = {},
): Promise<INestApplication> {
  const app = await NestFactory.create(
    module,
    isFastify ? new FastifyAdapter() : new ExpressAdapter(),
    options,
  )
  if (isFastify) app.useWebSocketAdapter(new WsAdapter(app))
  return app
}
