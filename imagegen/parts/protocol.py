"""The bytes that all the buffers understand."""

BASE_ADDRESS = 0x74  # plus the level of the A0 pin

# A word is sent high byte first. D15 and D14 say where its ten code bits go.
CODE_MASK = 0x3FF
TO_OUTPUTS = 0x8000  # the register, and all outputs move
TO_OTP = 0x4000

# A pointer byte with one of these bits, sent alone, reloads registers from OTP.
ACQUIRE_ALL = 0x80
ACQUIRE_ONE = 0x40

DIE_REVISION_POINTER = 0x3C
DIE_ID_POINTER = 0x3D
NO_PARTS_POINTER = 0x1D  # what 0x3D is to a part that decodes five bits; none acknowledges it

MID_SCALE = 0x200
LOCK_BIT = 0x0001
READ_AGAIN = 0x0001
COUNT_MASK = 0xF
