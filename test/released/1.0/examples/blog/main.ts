// npx tsx docs/examples/blog/main.ts
//
//   curl localhost:3000/posts -H 'Authorization: Bearer writer-token' -d title=Hello -d text=World
//   curl localhost:3000/posts/1/comments -H 'Authorization: Bearer writer-token' -d text=Nice
//   curl -X PUT localhost:3000/moderation/<uid> -H 'Authorization: Bearer moderator-token' --json '{"approved":true}'
//   curl localhost:3000/posts/1 -H 'Accept: text/html'
import { readFileSync } from 'node:fs'
import { serve } from '@hono/node-server'
import { createApp } from 'ni-flow/http'
import { transaction } from './database.js'
import { ExplainError, JudgeComment, ModerateComment } from './moderation.js'
import { AnnouncePost, CreatePost, ListComments, ListPosts, LoadPost } from './posts.js'
import { LoadUser, RequireModerator, RequireUser } from './users.js'
import { renderPage, views } from './views.js'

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
    announce_post: AnnouncePost,
    moderate_comment: ModerateComment,
    judge_comment: JudgeComment,
    explain_error: ExplainError,
  },
  views,
  viewEngines: { 'text/html': renderPage },
  scoped: { db: transaction },
})

serve({ fetch: app.fetch, hostname: '127.0.0.1', port: Number(process.env.PORT ?? 3000) }, ({ port }) => {
  console.log(`Listening on http://127.0.0.1:${port}`)
})
