import { Module } from '@nestjs/common'
import { APP_FILTER, APP_GUARD } from '@nestjs/core'
import { HeadgateModule } from 'headgate/nestjs'
import { AppController, ReportsController } from './app.controller.js'
import { AuthController } from './auth/auth.controller.js'
import { GlobalGuard } from './auth/guards.js'
import { ErrorFilter } from './error.filter.js'
import { NotesResolver } from './notes/notes.resolver.js'
import { graphqlModule } from './platform.js'
import { Settings, SettingsModule } from './settings.js'

@Module({
  imports: [
    HeadgateModule.forRootAsync({
      imports: [SettingsModule],
      inject: [Settings],
      useFactory: async (settings: Settings) => settings.policy,
    }),
    graphqlModule(),
  ],
  controllers: [AppController, ReportsController, AuthController],
  providers: [
    NotesResolver,
    { provide: APP_GUARD, useClass: GlobalGuard },
    { provide: APP_FILTER, useClass: ErrorFilter },
  ],
})
export class AppModule {}
