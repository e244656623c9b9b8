import { readBody } from '../actions/body.ts'
import { wrongValue } from '../base/errors.ts'
import { readObject } from '../base/fields.ts'

const MAX_BODY_BYTES = 16_384

/** No HTML form can send JSON, which guards browsers too old for the cross-site check. */
export async function readFields<T>(request: Request, fields: readonly (keyof T & string)[]): Promise<T> {
  const type = request.headers.get('content-type') ?? undefined
  if (!/^application\/json\b/i.test(type ?? '')) wrongValue(['Content-Type'], type, 'application/json')
  const body = await readBody((name) => request.headers.get(name), request.body, MAX_BODY_BYTES)
  return readObject(body as T, ['body'], fields)
}
