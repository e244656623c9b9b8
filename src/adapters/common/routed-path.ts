/** A URL's path in the form that `RequestView.otherPath` takes. */
export function routedPath(url: string): string {
  const [path] = url.split('?', 1)
  try {
    return decodeURIComponent(path)
  } catch {
    return path
  }
}
