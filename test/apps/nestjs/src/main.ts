import type { IncomingMessage, ServerResponse } from 'node:http'
import { AppModule } from './app.module.js'
import { createApp } from './platform.js'
import { SuitesModule } from './suites/suites.module.js'

async function bootstrap() {
  const app = await createApp(process.env.RECORD_ENDS ? SuitesModule : AppModule)
  // As Swagger adds its pages: straight to the platform, and here before CORS.
  app
    .getHttpAdapter()
    .get('/docs', (_: IncomingMessage, response: ServerResponse) =>
      app.getHttpAdapter().reply(response, 'docs'),
    )
  app.enableCors({ origin: 'https://shop.example' })
  await app.listen(process.env.PORT as string, process.env.HOST as string)
}
bootstrap()
