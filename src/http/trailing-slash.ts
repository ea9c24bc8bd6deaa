import type { Context, Next } from 'hono'
import { matchedRoutes } from 'hono/route'
import type { RouterRoute } from 'hono/types'
import { findTargetHandler, isMiddleware } from 'hono/utils/handler'
import { withOuterHeaders } from './reply/outer-headers.js'

/**
 * An entry for a route's path with a slash at its end. Only an app that mounts this one sees it, as it copies the list of
 * routes. That app tells `/shops/` from `/shops`, so to serve the first would pass its guards on the second.
 */
export function withTrailingSlash(route: RouterRoute): RouterRoute {
  // Hono puts a slash between the mount's path and any other but `/`.
  return { ...route, path: route.path === '/' ? '' : `${route.path}/`, handler: redirectUnlessServed }
}

/** The outer app's own routes go first, also those that it added after the mount. */
async function redirectUnlessServed(c: Context, next: Next): Promise<Response | undefined> {
  const location = withoutSlash(c.req.url)
  const later = handlersAfter(c)
  const hasOwnRoute = later.some((handler) => !isMiddleware(handler))
  if (location === undefined || hasOwnRoute) return void (await next())

  const redirect = new Response(null, { status: 308, headers: { location } })
  if (later.length === 0) return withOuterHeaders(c, redirect)
  // Middleware may serve the path, as one for static files does, or pass it on to the outer app's 404.
  await next()
  if (c.res.status !== 404) return undefined
  c.res = redirect
  // Hono has carried over the headers of the 404.
  c.res.headers.delete('content-length')
  return c.res
}

function handlersAfter(c: Context): ReturnType<typeof findTargetHandler>[] {
  // Hono 5 has only the helper, which cannot read a request that another copy of Hono 4 has made.
  const matched = c.req.matchedRoutes ?? matchedRoutes(c)
  return matched.slice(c.req.routeIndex + 1).map(({ handler }) => findTargetHandler(handler))
}

/** It names no host, since a proxy may have changed that. `undefined` if the URL has no slash to lose. */
function withoutSlash(url: string): string | undefined {
  const { pathname, search } = new URL(url)
  if (pathname === '/' || !pathname.endsWith('/')) return undefined
  // A browser would take what follows two slashes for a host.
  const start = pathname.startsWith('//') ? '/.' : ''
  return start + pathname.slice(0, -1) + search
}
