import { html } from 'hono/html'
import type { ViewEngine } from 'ni-flow/http'
import type { Comment, Post } from './posts.js'

export const views = {
  posts: ({ posts }: { posts: Post[] }) => posts,
  post: ({ post, comments = [] }: { post: Post; comments?: Comment[] }) => ({ ...post, comments }),
  verdict: ({ verdict }: { verdict: unknown }) => verdict,
}

/** `html` escapes what is put into it. A view with no page here is sent as JSON. */
export const renderPage: ViewEngine = (data, view) => {
  if (view === 'posts') {
    return html`<ul>${(data as Post[]).map(({ id, title }) => html`<li><a href="/posts/${id}">${title}</a></li>`)}</ul>`
  }
  if (view === 'post') {
    const { title, text, comments } = data as ReturnType<typeof views.post>
    return html`<h1>${title}</h1><p>${text}</p>${comments.map((one) => html`<p>${one.author}: ${one.text}</p>`)}`
  }
}
