// A question about a message on an open WebSocket.
import { Message, messageRoute, viewOfMessages } from '../adapters/websocket/message.ts'
import type { FieldPath } from '../base/errors.ts'
import { readObject } from '../base/fields.ts'
import { applyStep } from '../core/apply-step.ts'
import { arrival } from '../core/arrival.ts'
import { RequestContext, RequestState } from '../core/context.ts'
import type { Engine, Route } from '../core/engine.ts'
import type { StepResult } from '../core/feature.ts'
import { messageState } from '../core/lifecycle/message.ts'
import { compilePipeline } from '../core/pipeline.ts'
import { readSome, readText } from '../core/policy/values.ts'
import type { RequestView } from '../request/view.ts'
import { viewOf } from './question.ts'
import type { MessageQuestion, Question } from './types.ts'

/** What the engine is asked for one question. */
export interface Asking {
  readonly view: RequestView
  readonly route?: Route
  readonly input?: unknown
  newState(): RequestState
}

/** Reads the names of limits, or those with an `event` and `data`. */
export function readMessage(value: unknown, path: FieldPath): MessageQuestion {
  const isBare = typeof value === 'string' || Array.isArray(value)
  const given = isBare ? { limit: value } : (value as MessageQuestion)
  const { limit, event, data } = readObject(given as MessageQuestion, path, ['limit', 'event', 'data'])
  const at = isBare ? path : [...path, 'limit']
  return {
    limit: readSome(limit ?? [], at, readText),
    event: event === undefined ? undefined : readText(event, [...path, 'event']),
    data,
  }
}

/** As a library hands it over: ws gives bytes. */
function inputOf({ event, data = '' }: MessageQuestion): Message {
  if (event !== undefined) return new Message(event, [data])
  return new Message(undefined, [Buffer.from(typeof data === 'string' ? data : JSON.stringify(data))])
}

function matchesOf({ policy, reporter }: Engine, view: RequestView): RequestContext['matches'] {
  const upgrade = new RequestContext(view, compilePipeline(policy), reporter, new RequestState())
  applyStep(upgrade, 0, arrival.run?.(upgrade) as StepResult)
  return upgrade.matches
}

/** For a message, the question's request is the upgrade, which is taken to have been allowed. */
export function askingOf(engine: Engine, question: Question): Asking {
  const view = viewOf(question)
  if (question.message === undefined) return { view, newState: () => new RequestState() }
  const message = readMessage(question.message, ['message'])
  for (const name of [message.limit].flat()) engine.policy.limits.named(name, ['message'])
  return {
    view: viewOfMessages(view, matchesOf(engine, view)),
    route: messageRoute(engine, { limit: message.limit }, { once: true }),
    input: inputOf(message),
    newState: messageState,
  }
}
