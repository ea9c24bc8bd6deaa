import { type Context, Hono } from 'hono'
import { checkOptions } from '../shared/options.js'
import { Endpoint } from './endpoint.js'
import { APP_OPTIONS, type AppOptions } from './options.js'
import { withOuterHeaders } from './reply/outer-headers.js'
import { problem } from './reply/problem.js'
import { METHODS, parseRoutes, pathOf, type Route, shapeOf } from './routes/parser.js'
import { Service } from './service.js'
import { withTrailingSlash } from './trailing-slash.js'

/**
 * Makes a Hono app from routes and actions. `app.fetch` serves on any runtime, and `route()` mounts it in another.
 *
 * @example
 * const app = createApp({
 *   routes: `
 *     :receive
 *       /hello/$name ->
 *         GET -> :respond <- greeting`,
 *   views: { greeting: ({ name }) => ({ message: `Hello, ${name}` }) },
 * })
 * const response = await app.request('/hello/world')
 */
export function createApp<Env extends object = object, Scoped = unknown>(options: AppOptions<Env, Scoped>): Hono {
  checkOptions('createApp()', { ...options, routes: options?.routes ?? null }, APP_OPTIONS)
  const parsed = parseRoutes(options.routes)
  const service = new Service(options as AppOptions, parsed)
  // `:before` is part of each route's own chain, so no spelling of a path reaches a route without it.
  const app = new Hono({ strict: false })
  const routes = parsed.routes.toSorted((a, b) => rank(a).localeCompare(rank(b)))
  for (const route of routes)
    app.on(route.method, patternOf(route), behindMiddleware(new Endpoint(service, route).handle))
  for (const route of new Map(routes.map((one) => [shapeOf(one.segments), one])).values()) {
    const methods = routes
      .filter((other) => covers(other, route))
      .flatMap(({ method }) => (method === 'GET' ? [method, 'HEAD'] : method))
    // Not `app.all`: a request that matches two handlers takes Hono's slower path.
    app.on(
      METHODS.filter((method) => !methods.includes(method)),
      patternOf(route),
      behindMiddleware(() => problem(405, {}, { allow: [...new Set(methods)].join(', ') })),
    )
  }
  app.routes.push(...app.routes.map(withTrailingSlash))
  return app.notFound(({ req }) => problem(req.method === 'HEAD' || METHODS.includes(req.method) ? 404 : 501))
}

type Handler = (c: Context) => Response | Promise<Response>

/** The first handler that matches has no middleware before it, and so nothing to add. */
function behindMiddleware(handle: Handler): Handler {
  const merging: Handler = async (c) => withOuterHeaders(c, await handle(c))
  return (c) => (c.req.routeIndex === 0 ? handle(c) : merging(c))
}

/** Hono takes the first route that matches, so `/shops/new` must come before `/shops/$id`. */
function rank({ segments }: Route): string {
  return segments.map((segment) => Number(segment.startsWith('$'))).join('')
}

function patternOf({ segments }: Route): string {
  return pathOf(segments).replaceAll('$', ':')
}

/** Whether `wide` matches every path that `narrow` does. */
function covers(wide: Route, narrow: Route): boolean {
  const fits = (segment: string, index: number): boolean =>
    segment.startsWith('$') || segment === narrow.segments[index]
  return wide.segments.length === narrow.segments.length && wide.segments.every(fits)
}
