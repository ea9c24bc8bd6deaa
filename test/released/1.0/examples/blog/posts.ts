import { Interactor, type } from 'ni-flow'
import { z } from 'zod'
import { sql, store } from './database.js'

/** In a request, `db` is that request's transaction. */
export const App = Interactor.configure({ store, env: { db: { sql } } })

export interface User {
  name: string
  moderates: number
}

export interface Post {
  id: number
  author: string
  title: string
  text: string
}

export interface Comment {
  author: string
  text: string
}

export class ListPosts extends App.provide('posts', type<Post[]>()) {
  perform() {
    this.context.posts = this.flow.env.db.sql('select * from posts order by id desc')
  }
}

export class LoadPost extends App.receive('post_id', z.coerce.number().int())
  .provide('post', type<Post>())
  .provide('httpStatus', type<number>()) {
  perform() {
    const [post] = this.flow.env.db.sql<Post>('select * from posts where id = ?', this.context.post_id)
    if (post) {
      this.context.post = post
    } else {
      this.context.httpStatus = 404
      this.flow.fail('There is no such post')
    }
  }
}

export class ListComments extends App.receive('post_id', z.coerce.number().int()).provide(
  'comments',
  type<Comment[]>(),
) {
  perform() {
    this.context.comments = this.flow.env.db.sql(
      'select author, text from comments where post = ?',
      this.context.post_id,
    )
  }
}

const Draft = z.object({ title: z.string().trim().min(1), text: z.string() })

export class CreatePost extends App.receive('body', Draft, { onViolation: 'fail' })
  .receive('user', type<User>())
  .provide('post', type<Post>()) {
  static perform = this.action('insert').then('checkQuota')

  insert() {
    const { body, user } = this.context
    const statement = 'insert into posts (author, title, text) values (?, ?, ?) returning *'
    this.context.post = this.flow.env.db.sql<Post>(statement, user.name, body.title, body.text)[0] as Post
  }

  /** It runs after the insert, and needs no rollback of its own: the request's transaction takes the post back. */
  checkQuota() {
    const posts = this.flow.env.db.sql('select id from posts where author = ?', this.context.user.name)
    if (posts.length > 3) this.flow.fail('Three posts are enough')
  }
}

export class AnnouncePost extends App.receive('post', type<Post>()) {
  perform() {
    this.flow.env.db.sql('insert into outbox values (?)', `New post: ${this.context.post.title}`)
    console.log(`Announced post ${this.context.post.id}`)
  }
}
