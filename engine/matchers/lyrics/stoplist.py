"""Stop lists: words and phrases that say little about a song. They are model-written, not counted in a corpus.

Each table is keyed by how its text is read: "ja", "zh", or "" for every other script.
"""

COMMONEST_WORDS = {
    "": """
        i you the a to and it me my in is that of on be we your i'm it's don't so for this what do no not all can go
        know but just oh yeah ooh ah uh la na da hey baby love gonna going get got like are was have with now up
        que de y el en te mi tu yo un es lo se je le les et est pas ich du und die der das ist nicht e o eu di che non
        я не и ты в на что 나 너 내 이 그 는 을 가 에 다 요 아
    """,
    "zh": "我 你 的 了 是 不 在 一 有 这 他 们 啊 吧 吗 啦 哦 爱",
    "ja": "の に は を が て た で と も な ない だ し か ね よ です ます いる ああ ラ",
}

COMMON_WORDS = {
    "": """
        about after again ain't always am an another any anything around as at away back bad because been before
        believe best better big bit boy by call came can't cause come comes coming could couldn't day days did didn't
        does doesn't doing done down else end even ever every everybody everyone everything eyes feel feeling find
        fine first friend from fun getting girl give god goes gone good gotta great guess guy guys had happy hard has
        he he's hear heart hello help her here hi him his hold home hope house how i'd i'll i've if into isn't keep kind
        last later leave left let let's life little live long look looking lot made make making man many may maybe mean
        might mind mine minute more morning much must myself name need never new next nice night nothing off okay old
        once one only or other our out over own part people place play please put ready real really right room said
        same saw say see she she's should show some someone something song soon sorry start stay still stop sure take
        talk talking tell than thank thanks that's their them then there there's these they they're thing things think
        those thought three through time today together told tomorrow tonight too try trying turn two understand us use
        used very video wait wanna want wanted wasn't way we'll we're we've week well went were what's when where which
        while who whoa why will won't work world would wrong year years yes yet you'll you're you've
        amor como con cuando eres esta estoy hay mas nada para pero por porque quiero si sin solo soy todo una vida
        au avec c'est ce dans des elle il j'ai mais moi mon ne nous on plus pour qui suis toi tout une vous
        aber auch auf bin bist dich dir ein eine hab ja mein mich mir mit noch nur sie wenn wie wir zu
        com em mais meu nao uma voce amore io ma per sei sono ti
        а все да как меня мне мы но он она с так тебе тебя то это
        사 랑 해 고 지 어 도 게 하 니 네 를 은 서 말 안
    """,
    "zh": """
        个 人 来 去 到 说 要 就 会 也 都 好 想 没 什 么 那 还 很 能 可 以 知 道 看 为 和 对 上 下 天 心 得 着 过 时 候
        样 怎 现 今 明 吃 做 给 让 把 大 家 谢 请 真 呢 多 自 己 因 所 觉
    """,
    "ja": """
        私 僕 君 あなた 俺 これ それ この その こと もの から まで けど ん う たい ば って じゃ ある あり なる なっ いい
        する い いく 行く 行き 言っ 思い 思う 見 何 どう そう もう
        まだ また 今 今日 明日 人 時 愛 好き 心 夢 ずっと もっと
        ちょっと とても ませ まし でし ください お さん はい ので
        のに だけ よう だろ でも ござい 本当に 一緒 いつも てる
    """,
}

STOCK_PHRASES = {
    "": """
        i love you, i need you, i want you, i miss you, love you so much, oh yeah, oh my god, come on, all right,
        alright, all night long, i don't know, i don't know what, i don't know why, i don't know how, i don't care,
        i don't want to, i don't wanna, i'm going to, i'm not going to, we're going to, going to go, going to be,
        going to make, going to do, going to get, going to put, to the next, a little bit, i'm not sure, i'm sorry,
        i want to, you want to, you know what, what do you, what are you, how are you, are you doing, talking about,
        be able to, thank you, very much, next time, one more time, see you later, good morning, good night,
        let me know, i am sorry, i can't help it, how to do it, what to say, what to do, the first time,
        i've never seen, i've never been, i've ever been, a place like, where i've, going to have to, i have to say,
        do it again, i can't do it, have to go, let you go, let me go, let's go, here we go, tell me, be with you,
        without you, in my heart, in your eyes, hold me tight, forever and ever, forever, never let, in love with you,
        what's going on, i can't believe, nice to meet you, ladies and gentlemen, one two three four, put your hands up,
        by the way, of course, down the street, down the road, walking down, middle of the night, all day long,
        this morning, last night, the rest of my life, waiting for you, close your eyes, open your eyes, come true,
        say goodbye, don't worry, on the other side, in the world, all the time, take a look, can you hear me,
        can't remember, for the first time, a long time, nothing you can do, something wrong, happy birthday,
        te quiero, te amo, mi amor, mi corazón, muchas gracias, por favor, buenos días, je t'aime, mon amour,
        je ne sais pas, merci beaucoup, ich liebe dich, ich weiß nicht, vielen dank, eu te amo, meu amor, ti amo,
        amore mio, я тебя люблю, я люблю тебя, я не знаю, спасибо, 사랑해, 보고 싶어, 감사합니다, 안녕하세요
    """,
    "zh": """
        我爱你, 我想你, 你爱我, 我喜欢你, 我不知道, 对不起, 没关系, 为什么, 怎么办, 谢谢你, 谢谢大家, 大家好, 你好,
        在一起, 是不是, 有没有, 我觉得, 我们的, 我的心, 再见,
        没有关系, 这个世界, 生日快乐, 有一天, 每一天, 告诉我, 告诉你, 能不能, 想什么
    """,
    "ja": """
        愛してる, 愛している, 大好き, 君が好き, あなたが好き, 会いたい, ありがとう, ございます, ございました, さよなら,
        さようなら, ごめんなさい, すみません, おはよう, こんにちは, こんばんは, おやすみなさい, よろしく, お願いします,
        お疲れ様, 大丈夫, と思います, わからない, わかりません, かもしれない, いつまでも, そばにいて, 抱きしめて
    """,
}

# Whisper learnt from subtitles, so where it hears no words it writes their credits or a presenter's patter.
HALLUCINATIONS = r"""
    thanks?\ (you\ )?((so|very)\ much\ )?(all\ |guys\ )?for\ (watching|listening|your\ attention) | subscri[bp]
    | \bsubtitle | \bcaption(s|ed|ing)\b | transcri(bed|ption)\ by
    | translat(ed|ion)\ by | amara\.?\ ?org | www\. | \.com\b
    | see\ you\ (guys\ |all\ )?in\ (the|my)\ next | (this|next|my|the)\ video\b | my\ channel | all\ rights\ reserved
    | this\ is\ the\ first\ time\ i('ve|\ have) | i'm\ not\ sure\ (if|what)\ (i'm\ (going|doing)|it's\ true|i\ can\ do)
    | i'm\ going\ to\ (\w+\ ){1,3}(a\ little\ bit|the\ next|the\ same) | i'll\ see\ you\ (guys\ )?next\ time
    | subtitulos | suscrib | gracias\ por\ ver | sous-titr | d'avoir\ regarde
    | abonnez-vous | untertitel | furs\ zuschauen
    | sottotitoli | legendas?\ (pela|por) | inscreva-se | ondertitel
    | napisy\ (stworzone|by) | altyaz | izlediginiz\ icin
    | субтитр | продолжение\ следует | спасибо\ за\ (просмотр|внимание) | подписываитесь | اشتركوا | ترجمة
    | 視聴 | ちゃんねる登録 | 高評価 | 次の動画 | ご覧いただき | 字幕
    | [作編编][詞词曲詐] | [詞词]曲 | (\b[詞词詐編编緐]\b\W*){2} | ^\W*(music|音楽|音乐|音樂|음악)\W*$
    | [訂订][閱阅] | [點点][贊赞讚]
    | [謝谢](大家|您的|你的)?(收看|[觀观]看) | 明[鏡镜][與与] | [獨独]播[劇剧][場场]
    | 下[期集次]再[見见] | 시청해 | 구독 | 자막 | 뉴스
"""

# Lines that Whisper makes of an instrumental. A song that has other lines too may really sing these.
FILLERS = """
    you the i a so and oh ah uh um hmm mm mmm ooh la na da ha yeah okay bye thank thanks very much music applause
    laughter end outro intro instrumental playing plays musica
    musique musik музыка 音楽 音乐 音樂 拍手 음악 嗯 啊 谢谢 謝謝
"""
