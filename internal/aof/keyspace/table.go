package keyspace

// table lists every command that writes, with the few others that reach a log.
//
// Servers log a narrower form than clients send: what depends on chance, the
// clock or a wait is replaced by its outcome. A row without a function is a
// command that cannot be applied, and counts as a loss.
func table() []Spec {
	old := both(206)
	return []Spec{
		// The reader of the log acts on these.
		{"SELECT", 2, noKeys, old, nothing},
		{"MULTI", 1, noKeys, old, nothing},
		{"EXEC", 1, noKeys, old, nothing},
		{"DISCARD", 1, noKeys, old, nothing},

		// These change no data.
		{"PING", -1, noKeys, old, nothing},
		{"ECHO", 2, noKeys, old, nothing},
		{"GET", 2, noKeys, old, nothing},
		{"PUBLISH", 3, noKeys, old, nothing},
		{"SPUBLISH", 3, noKeys, both(700), nothing},
		{"REPLCONF", -1, noKeys, old, nothing},
		{"SCRIPT", -2, noKeys, old, nothing},

		{"FLUSHALL", -1, noKeys, old, changeDatabases},
		{"FLUSHDB", -1, noKeys, old, changeDatabases},
		{"SWAPDB", 3, noKeys, both(400), changeDatabases},
		{"SFLUSH", -3, noKeys, redisOnly(800), flushSlots},
		{"TRIMSLOTS", -5, noKeys, redisOnly(804), flushSlots},
		{"CLUSTER", -2, noKeys, both(300), cluster},
		{"FUNCTION", -2, noKeys, both(700), function},

		{"DEL", -2, allKeys, old, del},
		{"UNLINK", -2, allKeys, both(400), del},
		{"EXPIRE", -3, firstKey, old, expire(inSeconds)},
		{"PEXPIRE", -3, firstKey, old, expire(inMilliseconds)},
		{"EXPIREAT", -3, firstKey, old, expire(atSecond)},
		{"PEXPIREAT", -3, firstKey, old, expire(atMillisecond)},
		{"PERSIST", 2, firstKey, old, persist},
		{"RENAME", 3, twoKeys, old, rename(true)},
		{"RENAMENX", 3, twoKeys, old, rename(false)},
		{"MOVE", -3, movedKey, old, move},
		{"COPY", -3, twoKeys, both(602), copyKey},
		{"RESTORE", -4, firstKey, old, restore},
		{"RESTORE-ASKING", -4, firstKey, both(300), restore},
		{"SORT", -2, storeOption, old, sortAndStore},

		{"SET", -3, firstKey, old, set},
		{"SETNX", 3, firstKey, old, setMany(true)},
		{"SETEX", 4, firstKey, old, setExpiring(inSeconds)},
		{"PSETEX", 4, firstKey, old, setExpiring(inMilliseconds)},
		{"GETSET", 3, firstKey, old, getSet},
		{"GETDEL", 2, firstKey, both(602), getDel},
		{"MSET", -3, keyPairs, old, setMany(false)},
		{"MSETNX", -3, keyPairs, old, setMany(true)},
		{"MSETEX", -4, countedPairs, since{804, 901}, setManyExpiring},
		{"APPEND", 3, firstKey, old, appendText},
		{"SETRANGE", 4, firstKey, old, setRange},
		{"INCR", 2, firstKey, old, increment(1)},
		{"INCRBY", 3, firstKey, old, increment(1)},
		{"DECR", 2, firstKey, old, increment(-1)},
		{"DECRBY", 3, firstKey, old, increment(-1)},

		{"SETBIT", 4, firstKey, old, setBit},
		{"BITFIELD", -2, firstKey, both(302), bitField},
		{"BITOP", -4, laterKeys, old, bitOp},

		{"PFADD", -2, firstKey, both(208), pfAdd},
		{"PFCOUNT", -2, allKeys, both(208), pfCount},
		{"PFMERGE", -2, allKeys, both(208), pfMerge},
		{"PFDEBUG", -3, secondKey, both(208), pfDebug},

		{"LPUSH", -3, firstKey, old, push(left, true)},
		{"RPUSH", -3, firstKey, old, push(right, true)},
		{"LPUSHX", -3, firstKey, old, push(left, false)},
		{"RPUSHX", -3, firstKey, old, push(right, false)},
		{"LPOP", -2, firstKey, old, pop(left)},
		{"RPOP", -2, firstKey, old, pop(right)},
		{"LSET", 4, firstKey, old, listSet},
		{"LINSERT", 5, firstKey, old, listInsert},
		{"LREM", 4, firstKey, old, listRemove},
		{"LTRIM", 4, firstKey, old, listTrim},
		{"RPOPLPUSH", 3, twoKeys, old, listMove},
		{"LMOVE", 5, twoKeys, both(602), listMove},

		{"SADD", -3, firstKey, old, setAdd},
		{"SREM", -3, firstKey, old, setRemove},
		{"SMOVE", 4, twoKeys, old, setMove},
		{"SUNIONSTORE", -3, allKeys, old, storeSet(union)},
		{"SINTERSTORE", -3, allKeys, old, storeSet(intersection)},
		{"SDIFFSTORE", -3, allKeys, old, storeSet(difference)},

		{"ZADD", -4, firstKey, old, zAdd},
		{"ZINCRBY", 4, firstKey, old, zIncrement},
		{"ZREM", -3, firstKey, old, zRemove},
		{"ZPOPMIN", -2, firstKey, both(500), zPop(left)},
		{"ZPOPMAX", -2, firstKey, both(500), zPop(right)},
		{"ZREMRANGEBYRANK", 4, firstKey, old, zRemoveRange(byRank)},
		{"ZREMRANGEBYSCORE", 4, firstKey, old, zRemoveRange(byScore)},
		{"ZREMRANGEBYLEX", 4, firstKey, both(208), zRemoveRange(byName)},
		{"ZRANGESTORE", -5, twoKeys, both(602), zRangeStore},
		{"ZUNIONSTORE", -4, storeCounted, old, storeZSet(union)},
		{"ZINTERSTORE", -4, storeCounted, old, storeZSet(intersection)},
		{"ZDIFFSTORE", -4, storeCounted, both(602), storeZSet(difference)},

		{"GEOADD", -5, firstKey, both(302), geoAdd},
		{"GEORADIUS", -6, storeOption, both(302), geoRadius},
		{"GEORADIUSBYMEMBER", -5, storeOption, both(302), geoRadiusByMember},
		{"GEOSEARCHSTORE", -8, twoKeys, both(602), geoSearchStore},

		{"HSET", -4, firstKey, old, hashSet},
		{"HMSET", -4, firstKey, old, hashSet},
		{"HSETNX", 4, firstKey, old, hashSetNew},
		{"HDEL", -3, firstKey, old, hashDelete},
		{"HINCRBY", 4, firstKey, old, hashIncrement},
		{"HEXPIRE", -6, firstKey, since{704, 900}, hashExpire(inSeconds)},
		{"HPEXPIRE", -6, firstKey, since{704, 900}, hashExpire(inMilliseconds)},
		{"HEXPIREAT", -6, firstKey, since{704, 900}, hashExpire(atSecond)},
		{"HPEXPIREAT", -6, firstKey, since{704, 900}, hashExpire(atMillisecond)},
		{"HPERSIST", -5, firstKey, since{704, 900}, hashPersist},
		{"HSETEX", -6, firstKey, since{800, 900}, hashSetExpiring},
		{"HGETDEL", -5, firstKey, since{800, 901}, hashGetDelete},

		{"XADD", -5, firstKey, both(500), streamAdd},
		{"XTRIM", -4, firstKey, both(500), streamTrim},
		{"XDEL", -3, firstKey, both(500), streamDelete},
		{"XDELEX", -5, firstKey, redisOnly(802), streamDeleteWithPolicy},
		{"XSETID", -3, firstKey, both(500), streamSetID},
		{"XGROUP", -2, secondKey, both(500), streamGroup},
		{"XCLAIM", -6, firstKey, both(500), streamClaim},
		{"XACK", -4, firstKey, both(500), streamAck},
		{"XACKDEL", -6, firstKey, redisOnly(802), streamAckAndDelete},
		{"XNACK", -7, firstKey, redisOnly(808), streamNack},
		{"XCFGSET", -2, firstKey, redisOnly(806), streamConfigure},
		{"XIDMPRECORD", 5, firstKey, redisOnly(806), streamRecordID},

		{"ARSET", -4, firstKey, redisOnly(808), arraySet},
		{"ARMSET", -4, firstKey, redisOnly(808), arraySetMany},
		{"ARDEL", -3, firstKey, redisOnly(808), arrayDelete(1)},
		{"ARDELRANGE", -4, firstKey, redisOnly(808), arrayDelete(2)},
		{"ARINSERT", -3, firstKey, redisOnly(808), arrayInsert},
		{"ARRING", -4, firstKey, redisOnly(808), arrayRing},
		{"ARSEEK", 3, firstKey, redisOnly(808), arraySeek},

		{"JSON.SET", -1, firstKey, ofModule, jsonSet},
		{"JSON.DEL", -1, firstKey, ofModule, jsonDelete},
		{"JSON.FORGET", -1, firstKey, ofModule, jsonDelete},

		// Vector sets are a module that Redis 8 has built in.
		{"VADD", -2, firstKey, redisOnly(800), nil},
		{"VREM", -2, firstKey, redisOnly(800), nil},
		{"VSETATTR", -2, firstKey, redisOnly(800), nil},

		// Servers before Redis 7 can log a script in place of its effects.
		{"EVAL", -3, counted, old, nil},
		{"EVALSHA", -3, counted, old, nil},

		// No server logs these. It logs what the comment names.
		{"FCALL", -3, counted, both(700), nil},           // its effects
		{"MIGRATE", -6, noKeys, old, nil},                // DEL
		{"DELEX", -2, firstKey, redisOnly(804), nil},     // DEL
		{"DELIFEQ", 3, firstKey, since{never, 900}, nil}, // DEL
		{"GETEX", -2, firstKey, both(602), nil},          // PEXPIREAT or PERSIST
		{"INCRBYFLOAT", 3, firstKey, old, nil},           // SET
		{"INCREX", -2, firstKey, redisOnly(808), nil},    // SET
		{"HINCRBYFLOAT", 4, firstKey, old, nil},          // HSET or HSETEX
		{"HGETEX", -5, firstKey, since{800, 900}, nil},   // HPEXPIREAT or HPERSIST
		{"SPOP", -2, firstKey, old, nil},                 // SREM
		{"BLPOP", -3, firstKey, old, nil},                // LPOP
		{"BRPOP", -3, firstKey, old, nil},                // RPOP
		{"LMPOP", -4, secondKey, both(700), nil},         // LPOP or RPOP
		{"BLMPOP", -5, counted, both(700), nil},          // LPOP or RPOP
		{"BRPOPLPUSH", 4, twoKeys, old, nil},             // RPOPLPUSH
		{"BLMOVE", 6, twoKeys, both(602), nil},           // LMOVE
		{"BZPOPMIN", -3, firstKey, both(500), nil},       // ZPOPMIN
		{"BZPOPMAX", -3, firstKey, both(500), nil},       // ZPOPMAX
		{"ZMPOP", -4, secondKey, both(700), nil},         // ZPOPMIN or ZPOPMAX
		{"BZMPOP", -5, counted, both(700), nil},          // ZPOPMIN or ZPOPMAX
		{"XREADGROUP", -7, noKeys, both(500), nil},       // XCLAIM and XGROUP
		{"XAUTOCLAIM", -6, firstKey, both(602), nil},     // XCLAIM
	}
}

func nothing(*call) {}
