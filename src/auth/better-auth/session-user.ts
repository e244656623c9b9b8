interface SessionSource<SessionUser> {
  api: {
    getSession(call: { headers: Headers; query: { disableRefresh: boolean } }): Promise<unknown>
  }
  $Infer: { Session: { user: SessionUser } }
}

/** The user of a request's session, for the gate's `identify`. It renews nothing, as it could not send the cookie. */
export async function sessionUser<SessionUser>(
  auth: SessionSource<SessionUser>,
  request: { headers: Headers },
): Promise<SessionUser | null> {
  const found = await auth.api.getSession({ headers: request.headers, query: { disableRefresh: true } })
  return (found as { user: SessionUser } | null)?.user ?? null
}
