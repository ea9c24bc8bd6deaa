// npx tsx docs/examples/blog/main.ts
//
//   curl localhost:3000/posts -H 'Authorization: Bearer writer-token' -d title=Hello -d text=World
//   curl localhost:3000/posts/1/comments -H 'Authorization: Bearer writer-token' -d text=Nice
//   curl -X PUT localhost:3000/moderation/<uid> -H 'Authorization: Bearer moderator-token' --json '{"approved":true}'
//   curl localhost:3000/posts/1 -H 'Accept: text/html'
//   signature=$(printf '{"post":1}' | openssl dgst -sha256 -hmac webhook-secret -r | cut -d' ' -f1)
//   curl localhost:3000/webhooks/spam -H "X-Signature: $signature" --json '{"post":1}'
import { readFileSync } from 'node:fs'
import { serve } from '@hono/node-server'
import { createApp } from 'ni-flow/http'
import { transaction } from './database.js'
import { ExplainError, JudgeComment, ModerateComment } from './moderation.js'
import { AnnouncePost, CreatePost, ListComments, ListPosts, LoadPost, LocatePost } from './posts.js'
import { LoadUser, RequireModerator, RequireUser } from './users.js'
import { renderPage, views } from './views.js'
import { RemovePost, VerifySignature } from './webhooks.js'

const app = createApp({
  routes: readFileSync(new URL('app.routes', import.meta.url)),
  actions: {
    load_user: LoadUser,
    require_user: RequireUser,
    require_moderator: RequireModerator,
    list_posts: ListPosts,
    load_post: LoadPost,
    list_comments: ListComments,
    create_post: CreatePost,
    locate_post: LocatePost,
    announce_post: AnnouncePost,
    moderate_comment: ModerateComment,
    judge_comment: JudgeComment,
    verify_signature: VerifySignature,
    remove_post: RemovePost,
    explain_error: ExplainError,
  },
  statuses: { unknown_user: 401, bad_signature: 401, forbidden: 403, not_found: 404 },
  views,
  viewEngines: { 'text/html': renderPage },
  scoped: { db: transaction },
})

serve({ fetch: app.fetch, hostname: '127.0.0.1', port: Number(process.env.PORT ?? 3000) }, ({ port }) => {
  console.log(`Listening on http://127.0.0.1:${port}`)
})
