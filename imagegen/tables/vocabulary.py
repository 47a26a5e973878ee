"""What the words of a heading mean, in the languages of those who make and use panels.

A word matches whole, in lower case and without accents. A word with a `*`, and any in Chinese,
Japanese or Korean, also matches inside a longer one.
"""

# ruff: noqa: RUF001 (these letters only look like Latin ones)

VOCABULARY = {
    # Units
    "volt": "v volt volts voltios vdc vrms в вольт 伏 ボルト 볼트",
    "millivolt": "mv millivolt millivolts mvrms mvdc мв 毫伏 ミリボルト 밀리볼트",
    "voltage": """voltage voltages vout vcell vgamma vgma spannung* tension tensione tensao
        voltaje voltaggio voltagem spanning napiecie napeti feszultseg spenning jannite gerilim
        напряжени* напруга 电压 電壓 電圧 전압""",
    "code": """code codes counts codigo codice kod koodi dacwert* код коды 代码 代碼 编码 編碼
        码值 碼值 コード 코드""",
    "decimal": "dec decimal dez dezimal decimale дес десятичн* 十进制 十進制 十進位 10進 십진 10진",
    "hex": """hex hexadecimal hexadezimal esadecimale шестнадцатеричн* 十六进制 十六進制
        十六進位 16进制 16進 16진 십육진""",
    "hex suffix": "h",
    "percent": """% percent pct prozent pourcent pourcentage porcentaje процент* 百分比
        パーセント 퍼센트""",
    "ratio": """ratio fraction verhaltnis rapport relacion rapporto отношение доля 比例 比率
        比值 电压比 電壓比 電圧比 分圧比 분압비 전압비 비율""",
    "supply": "avdd vdda vs vdd vaa avcc vsup vlcd supply",
    "reference": "vref ref refh vrefh",
    "unit": """unit units einheit unite unidad unita unidade eenheid jednostka ед единица 单位
        單位 単位 단위""",
    # A data sheet's columns
    "min": "min minimum minimo мин минимум 最小 下限 최소 하한",
    "max": "max maximum maximo massimo maks макс максимум 最大 上限 최대 상한",
    "typ": """typ typical nom nominal typisch typique tip tipico тип типовое ном номинал* 典型
        标准 標準 代表 표준 대표""",
    "value": "value values setting wert valeur valor valore waarde wartosc значение 值 値 값",
    # Never the values, whatever their unit
    "address": """address addr adr subaddress subaddr pointer ptr offset location adresse*
        direccion indirizzo endereco adres адрес* 地址 位址 アドレス 番地 주소 어드레스""",
    "register": """register registers reg registre registro rejestr регистр* 寄存器 暫存器
        レジスタ 레지스터""",
    "gray": """gray grey grays greys grayscale greyscale graylevel gl grau graustufe* grauwert*
        gris grigio cinza grijs серого градаци* 灰阶 灰階 灰度 階調 グレー 계조 그레이""",
    "load": """load ma ua last strom charge courant carga corriente carico нагрузк* ток 负载 負載
        負荷 电流 電流 부하 전류""",
    "resistance": """ohm ohms kohm kω ω resistance resistor widerstand сопротивление 电阻 電阻
        抵抗 저항""",
    "error": """error err tolerance tol delta δ diff difference deviation step margin ripple
        drop accuracy inl dnl toleranz* abweichung* fehler* differenz* abfall* erreur ecart
        errore erro tolerancia tolleranza desviacion afwijking blad ошибка погрешность
        отклонение допуск 误差 誤差 偏差 公差 差值 差分 压差 压降 电压差 電壓差 電圧差 오차 편차
        공차""",
    "remark": """note notes comment remark remarks color bemerkung* notiz remarque nota
        примечание 备注 備註 備考 비고""",
    "binary": "bin binary oct octal",
    # Not the values, unless the heading also speaks of volts or codes
    "input": "input",
    "name": "symbol name parameter signal",
    "counter": """no nr num number index idx id pair pin item ch channel tap kanal canal voie
        canale канал вывод номер выход 序号 序號 编号 編號 番号 番號 번호 通道 引脚 チャンネル
        チャネル 端子 채널""",
    # A gray ramp's first column, where no heading says gray; and a driver's string
    "target": "target ideal expected wanted theoretical soll* cible 目标 目標 목표",
    "level": "level ddl dl rgb stimulus",
    "cumulative": "cumulative cum total sum",
    # Light
    "luminance": """luminance lum l lv cd nit nits brightness leuchtdichte helligkeit luminancia
        luminanza яркость кд 亮度 輝度 辉度 휘도""",
    "transmittance": """transmittance transmission transmitancia пропускани* 透过率 透過率
        穿透率 透射率 투과율""",
    "t": "t",  # transmittance in a cell's data, and colour temperature on a colorimeter
    "relative": "relative rel normalized normalised norm u au fl lux lx",
    "not light": "time s ms c k cct temp temperature humidity rh",
}

# What a table that is not Unicode may have been saved in.
CODE_PAGES = (
    "cp1252",
    "gbk",
    "cp950",
    "cp932",
    "cp949",
    "euc_jp",
    "cp1251",
    "koi8_r",
    "cp866",
    "cp1250",
)
