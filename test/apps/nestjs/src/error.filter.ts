import { type ArgumentsHost, Catch, type ExceptionFilter, HttpException } from '@nestjs/common'

/** Like most apps' filters, it answers without asking whether someone has. */
@Catch(HttpException)
export class ErrorFilter implements ExceptionFilter {
  catch(error: HttpException, host: ArgumentsHost) {
    if (host.getType() !== 'http') throw error
    host.switchToHttp().getResponse().status(error.getStatus()).send({ filtered: error.message })
  }
}
