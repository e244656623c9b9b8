import { Catch, type ExceptionFilter, IntrinsicException } from '@nestjs/common'
import type { CallRefusal } from '../common/call-refusal.ts'

/** Nest does not log this kind of error, and GraphQL sends its `extensions` to the client. */
export class RefusedCall extends IntrinsicException {
  readonly extensions: Omit<CallRefusal, 'message'>

  constructor({ message, ...extensions }: CallRefusal) {
    super(message)
    this.extensions = extensions
  }
}

/** Ends a message whose sender has been told of its refusal. */
export class RefusedMessage extends RefusedCall {}

/** Nest's own filter would tell the client of an internal error besides. */
export class RefusedMessageFilter implements ExceptionFilter {
  catch(): void {}
}

Catch(RefusedMessage)(RefusedMessageFilter)
